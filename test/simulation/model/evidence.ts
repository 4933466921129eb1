/** Reads the facts for the checks. Like them, it knows nothing of the machines or the engine. */
import { decode } from '@msgpack/msgpack';
import { RADIO } from '../cast.js';
import { undated, type Facts, type Request, type Said } from '../facts.js';
import type { Tally } from '../tally.js';

interface Delivery {
  owner: string;
  to: string;
  callId: string;
  attempt: number;
  giveUpAt: number;
  request: { kind: string; reports?: { from: string; disposition: string; octets?: Uint8Array }[] };
}

export interface Entry {
  /** Its place among the entries of all journals. */
  position: number;
  at: number;
  instance: string;
  event: { type: string; to?: string; status?: number; delivery?: Delivery };
  results: [kind: string, ...details: (string | number)[]][];
}

/** A request that the store says was given up. */
export interface Failure extends Delivery {
  key: string;
  at: number;
  status: number;
  isCancelled?: boolean;
}

export interface Journal {
  key: string;
  entries: Entry[];
  deletedAt?: number;
}

/** The most that a slow store keeps a request that is under way from its end. */
const SLOWEST_MS = 3000;

const isSuccess = (status: number) => status < 300;

export const wasAccepted = ({ answers }: Said) => answers.some(({ status }) => isSuccess(status));
/** A 500 promises nothing either way. */
export const wasRefused = ({ answers }: Said) => answers.some(({ status }) => status >= 400 && status !== 500);
export const wasReached = ({ answers }: Request) => answers.some(isSuccess);
export const hexOf = (octets: Uint8Array | string) => Buffer.from(octets).toString('hex');

function failuresIn({ key, entries }: Journal) {
  const latest = new Map<string, Entry['event']>();
  return entries.flatMap(({ at, instance, event, results }): Failure[] => {
    if (event.delivery) latest.set(instance, event);
    const { delivery, status } = latest.get(instance) ?? {};
    const isAbandoned = results.some(([, name, state]) => name === instance && state === 'abandoned');
    const isCancelled = event.type === 'operator.cancel';
    if (isCancelled && instance === 'sdsRelay') {
      // The copy had not failed yet, so the journal holds no more of it than this.
      const copy = { owner: instance, to: event.to!, callId: '', attempt: 1, giveUpAt: at };
      return [{ ...copy, request: { kind: 'message' }, key, at, status: 487, isCancelled }];
    }
    return delivery && isAbandoned ? [{ ...delivery, key, at, status: status!, isCancelled }] : [];
  });
}

export class Evidence {
  readonly violations: string[] = [];
  readonly journals: Journal[];
  readonly failures: Failure[];
  readonly requests: Request[];

  constructor(
    readonly facts: Facts,
    readonly tally: Tally,
  ) {
    this.journals = facts.histories.map(({ key, rows, deletedAt }) => ({
      key,
      deletedAt,
      entries: rows.map(({ entry, position }) => ({ ...(decode(entry) as Entry), position })),
    }));
    this.failures = this.journals.flatMap(failuresIn);
    this.requests = [...facts.requests.values()].map((each) => ({ ...each, signalling: each.signalling.map(undated) }));
  }

  /** For one invariant: a function that notes a violation unless its first argument holds. */
  demand(invariant: string) {
    return (holds: unknown, otherwise: string) => void (holds || this.violations.push(`${invariant}: ${otherwise}`));
  }

  entriesOf(key: string) {
    return this.journals.filter((journal) => journal.key === key).flatMap(({ entries }) => entries);
  }

  /** The entry with which the store took the message that this server controls. */
  acceptance(key: string) {
    return this.entriesOf(key).find(({ event }) => event.type === 'pf.request');
  }

  storedAt(key: string) {
    return this.acceptance(key)?.at;
  }

  sent(kind: Request['kind'], key: string, to?: string) {
    return this.requests.filter((each) => each.kind === kind && each.key === key && each.to === (to ?? each.to));
  }

  failed(kind: string, key: string, to?: string) {
    return this.failures.filter(
      (each) => each.request.kind === kind && each.key === key && each.to === (to ?? each.to),
    );
  }

  /** When the owner of such a request took it back. A result names one recipient, or says how many. */
  withdrawnAt(kind: string, key: string, to: string) {
    const recalls = ([result, what, whom]: Entry['results'][number]) =>
      result === 'recall' && what === kind && (whom === to || typeof whom === 'number');
    return this.entriesOf(key).find(({ results }) => results.some(recalls))?.at;
  }

  /** What one user said of a message, bad notifications aside. */
  noticesOf(key: string, from: string) {
    return this.facts.notices.filter((each) => each.key === key && each.from === from && !each.refusal);
  }

  /** When the IWF gave up waiting for the gateway to take this user's SDS. */
  notTakenAt(key: string, to: string) {
    if (to !== RADIO) return undefined;
    return this.entriesOf(key).find(({ event }) => event.type.startsWith('xstate.after.gateway'))?.at;
  }

  /** Each time that the store took this action of an operator's. */
  actedAt(action: string, key: string, to: string) {
    const isIt = ({ event }: Entry) => event.type === `operator.${action}` && event.to === to;
    return this.entriesOf(key)
      .filter(isIt)
      .map(({ at }) => at);
  }

  /** Each time that the server began a transaction with this user, or found the port closed. */
  triesTo(to: string, port: number) {
    const begun = this.requests.flatMap((request) => (request.to === to && request.tries) || []);
    const bounced = this.facts.bounces.filter((each) => each.port === port);
    return [...begun, ...bounced.map(({ at }) => ({ at, answeredAt: at + 1 }))];
  }

  /** True if what was under way at `from` had ended by `time`. */
  isWellAfter(from: number, time: number) {
    return time > from + (this.wasTroubled(from, time) ? SLOWEST_MS : 0);
  }

  wasTroubled(from: number, to: number) {
    return this.facts.troubles.some((trouble) => trouble.from <= to && from <= trouble.to);
  }
}
