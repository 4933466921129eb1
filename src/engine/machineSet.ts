/** The machines of one release, and the way to them from every earlier version. */
import { createHash } from 'node:crypto';
import { initialTransition, type AnyStateMachine } from 'xstate';
import type { MachineEvent } from '../../machines/vocabulary/effects.js';
import type { Migration, Migrations } from '../../machines/vocabulary/migration.js';
import type { Build, MachineVersion } from '../store/store.js';
import type { Entry, SavedRecord } from './format.js';
import { migratedDelay, migratedSnapshot, migratedState, migratedTimer } from './migration.js';
import { timerKey, type RecordState } from './record.js';
import { shortcut } from './shortcut.js';
import { advance, awaits, isTimerEvent, machineOf, restore, shapeOf, timerName } from './statechart.js';
import type { Advanced, Snapshot } from './statechart.js';
import type { Result, Step } from './step.js';

const FIRST_VERSION = '1';
const UP_TO_DATE: readonly Migration[] = [];

const fingerprintOf = (machine: AnyStateMachine): string =>
  createHash('sha256')
    .update(JSON.stringify(shapeOf(machine)))
    .digest('hex')
    .slice(0, 12);

export class MachineSet implements Build {
  /** A record is listed under the first of these that it holds. */
  readonly names: readonly string[];
  private readonly machines: ReadonlyMap<string, AnyStateMachine>;
  private readonly initialSnapshots = new Map<string, Snapshot>();

  constructor(
    machines: Readonly<Record<string, AnyStateMachine>>,
    private readonly migrations: Readonly<Partial<Record<string, Migrations>>> = {},
  ) {
    this.machines = new Map(Object.entries(machines));
    this.names = Object.keys(machines);
  }

  get versions(): MachineVersion[] {
    return Array.from(this.machines, ([machine, logic]) => ({
      machine,
      version: Number(logic.version),
      shape: fingerprintOf(logic),
    }));
  }

  /** No machine takes input or acts on entering its first state, so all its instances share one first snapshot. */
  initial(name: string): Snapshot {
    let snapshot = this.initialSnapshots.get(name);
    if (!snapshot) this.initialSnapshots.set(name, (snapshot = initialTransition(this.named(name))[0] as Snapshot));
    return snapshot;
  }

  advance(snapshot: Snapshot, event: MachineEvent): Advanced {
    return shortcut(snapshot, event) ?? advance(snapshot, event);
  }

  /** Throws if there is no way from that version to this one. */
  migrationsFrom(name: string, version: string): readonly Migration[] {
    const today = this.named(name).version;
    if (version === today) return UP_TO_DATE;
    const cause = `${name} was saved by version ${version} of its machine; this is version ${today}`;
    if (!(Number(version) >= 1 && Number(version) < Number(today))) throw new Error(cause);
    return Array.from({ length: Number(today) - Number(version) }, (_, index) => {
      const migration = this.migrations[name]?.[Number(version) + index];
      if (!migration) throw new Error(`${cause}, and has no migration from version ${Number(version) + index}`);
      return migration;
    });
  }

  checkCanRead({ machine, version, shape }: MachineVersion): void {
    const isSameVersion = this.migrationsFrom(machine, String(version)) === UP_TO_DATE;
    if (isSameVersion && shape !== fingerprintOf(this.named(machine))) {
      throw new Error(`the states or delays of ${machine} have changed, and its version is still ${version}`);
    }
  }

  /** Throws unless every state exists, and every timer has a state that waits for it. */
  restore(saved: Pick<SavedRecord, 'instances' | 'timers'>): Pick<RecordState, 'instances' | 'timers'> {
    const instances: RecordState['instances'] = new Map();
    const migrated = new Map<string, readonly Migration[]>();
    for (const [instance, snapshot] of saved.instances) {
      const name = machineOf(instance);
      const steps = this.migrationsFrom(name, snapshot.version);
      if (steps !== UP_TO_DATE) migrated.set(instance, steps);
      instances.set(instance, restore(this.named(name), migratedSnapshot(snapshot, steps)));
    }
    const timers: RecordState['timers'] = new Map();
    for (const { instance, dueAt, id: savedId } of saved.timers) {
      const id = migratedTimer(machineOf(instance), savedId, migrated.get(instance) ?? UP_TO_DATE);
      const owner = instances.get(instance);
      if (!owner || !awaits(owner, id)) throw new Error(`${instance} does not wait for the timer ${timerName(id)}`);
      timers.set(timerKey(instance, id), { instance, id, dueAt });
    }
    return { instances, timers };
  }

  /** What a journal entry must say, so that a later release can tell which names it uses. */
  versionsIn({ input, instances }: Step): Entry['versions'] {
    let versions: Entry['versions'];
    const note = ({ id, version = FIRST_VERSION }: AnyStateMachine): void => {
      if (version !== FIRST_VERSION) (versions ??= {})[id] = version;
    };
    note(this.named(machineOf(input.instance)));
    for (const { machine } of instances.values()) note(machine);
    return versions;
  }

  /** The entry with its states and delays under today's names. */
  upgradeEntry(entry: Entry): Entry {
    const stepsOf = (name: string): readonly Migration[] =>
      this.migrationsFrom(name, entry.versions?.[name] ?? FIRST_VERSION);
    const machine = machineOf(entry.instance);
    let steps = stepsOf(machine);
    const { type } = entry.event;
    const event = isTimerEvent(type) ? { type: migratedTimer(machine, type, steps) } : entry.event;
    // A timer is listed after the change of state that started it.
    const results = entry.results.map((result): Result => {
      if (result[0] === 'timer') return ['timer', migratedDelay(result[1], steps), result[2]];
      if (result[0] !== 'state') return result;
      steps = stepsOf(machineOf(result[1]));
      return ['state', result[1], migratedState(result[2], steps)];
    });
    return { ...entry, event, results };
  }

  private named(name: string): AnyStateMachine {
    const machine = this.machines.get(name);
    if (!machine) throw new Error(`there is no machine named ${name}`);
    return machine;
  }
}
