/** Reads the facts for the checks. Like them, it knows nothing of the machines or the engine. */
import { decode } from '@msgpack/msgpack';
import { RADIO } from '../cast.js';
import { undated, type Facts, type Request, type Said } from '../facts.js';
import type { Tally } from '../tally.js';

interface Delivery {
  owner: string;
  to: string;
  callId: string;
  giveUpAt: number;
  request: { kind: string; reports?: { from: string; disposition: string; octets?: Uint8Array }[] };
}

export interface Entry {
  at: number;
  instance: string;
  event: { type: string; status?: number; delivery?: Delivery };
  results: [kind: string, ...details: (string | number)[]][];
}

/** A request that the store says was given up. */
export interface Failure extends Delivery {
  key: string;
  at: number;
  status: number;
}

export interface Journal {
  key: string;
  entries: Entry[];
  deletedAt?: number;
}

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
    return delivery && isAbandoned ? [{ ...delivery, key, at, status: status! }] : [];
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
      entries: rows.map(({ entry }) => decode(entry) as Entry),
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

  /** When the store took the message that this server controls. */
  storedAt(key: string) {
    return this.entriesOf(key).find(({ event }) => event.type === 'pf.request')?.at;
  }

  sent(kind: Request['kind'], key: string, to?: string) {
    return this.requests.filter((each) => each.kind === kind && each.key === key && each.to === (to ?? each.to));
  }

  failed(kind: string, key: string, to?: string) {
    return this.failures.filter(
      (each) => each.request.kind === kind && each.key === key && each.to === (to ?? each.to),
    );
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

  wasTroubled(from: number, to: number) {
    return this.facts.troubles.some((trouble) => trouble.from <= to && from <= trouble.to);
  }
}
