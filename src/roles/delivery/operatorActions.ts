/** Brings an operator's action to the machines that serve each recipient of a message. They decide what it does. */
import { everyoneOn } from '../../../machines/controlling/roster.js';
import type { Disposition } from '../../../machines/vocabulary/message.js';
import type { Cancel, Resend, TryNow } from '../../../machines/vocabulary/operator.js';
import type { Engine } from '../../engine/engine.js';
import { instanceName, type RecordView } from '../../engine/record.js';
import { recipients } from '../../procedures/order.js';
import type { RecordKey } from '../../store/store.js';

export type Action = 'retry' | 'cancel';

/** Each list names recipients. */
export interface Done {
  triedNow: string[];
  sentAgain: string[];
  cancelled: string[];
  refused: { recipient: string; reason: string }[];
}

const LIST_OF = {
  'operator.tryNow': 'triedNow',
  'operator.resend': 'sentAgain',
  'operator.cancel': 'cancelled',
} as const;

/** Recipients in one commit, so that a large group leaves room for other traffic. */
const AT_ONCE = 64;

interface Party {
  /** The most specific first: a request's `deliveryRetry` tells its owner by itself. */
  instances: string[];
  reported: Disposition[];
}

function partiesIn(record: RecordView, action: Action): Map<string, Party> {
  const parties = new Map<string, Party>();
  const add = (id: string, instance: string, reported: Disposition[] = []): void =>
    void parties.set(id, { instances: [...(parties.get(id)?.instances ?? []), instance], reported });
  for (const [callId, { context }] of record.all('deliveryRetry')) {
    const { to, request } = context.failure?.delivery ?? {};
    // What the sender is told is never cancelled.
    const applies = action === 'retry' || request?.kind === 'message' || request?.kind === 'submission';
    if (to !== undefined && applies) add(to, instanceName('deliveryRetry', callId));
  }
  for (const machine of ['sdsRedelivery', 'iwfDelivery'] as const) {
    for (const id of record.all(machine).keys()) add(id, instanceName(machine, id));
  }
  for (const relay of ['sdsRelay', 'fileAvailability', 'emergencyAlert'] as const) {
    const roster = record.find(relay)?.context.roster;
    for (const { id, reports } of roster ? everyoneOn(roster) : []) {
      add(
        id,
        relay,
        reports?.map(({ disposition }) => disposition),
      );
    }
  }
  return parties;
}

type Event = Omit<TryNow, 'at'> | Omit<Resend, 'at'> | Omit<Cancel, 'at'>;

function eventsFor(action: Action, to: string, { reported }: Party): Event[] {
  if (action === 'cancel') return [{ type: 'operator.cancel', to }];
  return [
    { type: 'operator.tryNow', to, queueKey: recipients.keyOf(to) },
    { type: 'operator.resend', to, reported },
  ];
}

/** A copy for a recipient who is away joins the queue, and would wait for the next probe. */
function probeNow(engine: Engine, to: string): Promise<unknown> {
  const key = recipients.keyOf(to);
  const input = { instance: recipients.instance, event: { type: 'operator.tryNow' } };
  return engine.submit({ key, input: (view) => (view(key).takes(input.instance, input.event) ? input : undefined) });
}

/** Undefined if `user` is given, and is not a recipient. */
export async function act(engine: Engine, key: RecordKey, action: Action, user?: string): Promise<Done | undefined> {
  const done: Done = { triedNow: [], sentAgain: [], cancelled: [], refused: [] };

  async function actFor(to: string, party: Party): Promise<void> {
    let taken: Event | undefined;
    for (const instance of party.instances) {
      const { refusal } = await engine.submit({
        key,
        alsoHold: action === 'retry' && instance.startsWith('deliveryRetry:') ? [recipients.keyOf(to)] : undefined,
        input: (view) => {
          const event = eventsFor(action, to, party).find((each) => view(key).takes(instance, each));
          taken ??= event;
          return event && { instance, event };
        },
      });
      if (refusal) return void done.refused.push({ recipient: to, reason: refusal.text });
    }
    if (taken?.type === 'operator.resend') await probeNow(engine, to);
    if (taken) done[LIST_OF[taken.type]].push(to);
  }

  const all = await engine.read(key, (record) => partiesIn(record, action));
  if (user !== undefined && !all.has(user)) return undefined;
  const parties = [...all].filter(([id]) => user === undefined || id === user);
  for (let first = 0; first < parties.length; first += AT_ONCE) {
    await Promise.all(parties.slice(first, first + AT_ONCE).map((party) => actFor(...party)));
  }
  return done;
}
