/** A journal in the event format of @statelyai/inspect. Each instance is an actor. */
import { FormatError } from '../../engine/format.js';
import { machineOf, type Snapshot } from '../../engine/statechart.js';
import type { Step } from '../../engine/step.js';
import { currentMachines } from '../../procedures/current.js';
import type { JournalRow } from '../../store/store.js';
import { Player } from './player.js';

/** The release of the package whose format this is. */
const FORMAT_VERSION = '0.7.2';

/** In one context or event. A large group's roster would otherwise go out whole at every step. */
const MOST_VALUES = 400;
const MOST_IN_LIST = 20;
const DEEPEST = 10;

/** A short text can be guessed from its digest, and a file is fetched by its key. */
const WITHHELD = new Set(['content', 'digest', 'octets', 'key']);

interface Envelope {
  _version: string;
  /** The instance's name. */
  sessionId: string;
  rootId: string;
  /** Milliseconds since 1970, as text. */
  createdAt: string;
  id: string;
}

export type InspectEvent = Envelope &
  (
    | { type: '@xstate.actor'; name: string; definition: string; snapshot: object }
    | { type: '@xstate.event'; event: unknown }
    | { type: '@xstate.snapshot'; event: unknown; snapshot: object }
  );

function forThirdParty(root: unknown): unknown {
  let left = MOST_VALUES;
  const copy = (value: unknown, depth: number): unknown => {
    left--;
    if (typeof value !== 'object' || value === null) return value;
    if (left < 0 || depth > DEEPEST || ArrayBuffer.isView(value)) return '…';
    if (Array.isArray(value)) {
      const shown = value.slice(0, MOST_IN_LIST).map((item) => copy(item, depth + 1));
      return value.length > MOST_IN_LIST ? [...shown, `… ${value.length - MOST_IN_LIST} more`] : shown;
    }
    const entries = Object.entries(value).filter(([name]) => !WITHHELD.has(name));
    return Object.fromEntries(entries.map(([name, field]) => [name, copy(field, depth + 1)]));
  };
  return copy(root, 0);
}

function shown({ status, value, context }: Snapshot): object {
  return { status, value: value as unknown, context: forThirdParty(context), children: {}, historyValue: {} };
}

export class InspectEvents {
  private readonly player: Player;
  private readonly announced = new Set<string>();

  /** `machines` selects the machines to report on. Default: all. */
  constructor(
    key: string,
    private readonly machines?: readonly string[],
  ) {
    this.player = new Player(key);
  }

  get seq(): number {
    return this.player.told.seq;
  }

  /** Throws a FormatError, also where replay differs from the record, which today's charts could not show. */
  of(row: JournalRow): InspectEvent[] {
    const events = this.player.play(row, ({ run }) => run && this.ofStep(row.seq, run));
    if (this.player.difference) throw new FormatError(`today's machines differ from the record at step ${row.seq}`);
    return events ?? [];
  }

  /** Throws a FormatError if the rows ran out early. */
  checkReached(seq: number): void {
    this.player.checkReached(seq);
  }

  private ofStep(seq: number, { input, instances, at }: Step): InspectEvent[] {
    const events: InspectEvent[] = [];
    const event = forThirdParty(input.event);
    for (const instance of new Set([input.instance, ...instances.keys()])) {
      const name = machineOf(instance);
      if (this.machines && !this.machines.includes(name)) continue;
      const envelope = (): Envelope => ({
        _version: FORMAT_VERSION,
        sessionId: instance,
        rootId: instance,
        createdAt: String(at),
        id: `${seq}.${events.length}`,
      });
      if (!this.announced.has(instance)) {
        this.announced.add(instance);
        const first = currentMachines.initial(name);
        const definition = JSON.stringify({ ...first.machine.config, context: undefined });
        events.push({ type: '@xstate.actor', ...envelope(), name, definition, snapshot: shown(first) });
      }
      if (instance === input.instance) events.push({ type: '@xstate.event', ...envelope(), event });
      const snapshot = instances.get(instance);
      if (snapshot) events.push({ type: '@xstate.snapshot', ...envelope(), event, snapshot: shown(snapshot) });
    }
    return events;
  }
}
