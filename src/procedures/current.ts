/** This release's machines, as the engine is given them. */
import { machines, migrations, type MachineName } from '../../machines/index.js';
import type { Refusal } from '../../machines/vocabulary/refusals.js';
import { MachineSet } from '../engine/machineSet.js';
import type { Procedures } from '../engine/procedures.js';
import { isMessage } from './keys.js';
import { isUrgent, recipients, streamOf } from './order.js';
import { settling } from './outcome.js';
import { trackProgress } from './progress/tracker.js';

export const currentMachines = new MachineSet(machines, migrations);

export const procedures: Procedures = {
  machines: currentMachines,
  isMessage,
  streamOf,
  sliceSize: 128,
  isUrgent,
  settling,
  recipients,
  trackProgress,
};

/** Puts an event to a fresh instance and keeps nothing: for checks that need no record. */
export function checkOnly(machine: MachineName, event: { type: string }): Refusal | undefined {
  const { commands } = currentMachines.advance(currentMachines.initial(machine), event);
  return commands.find((command) => command.type === 'refuse')?.refusal;
}
