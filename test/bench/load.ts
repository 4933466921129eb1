/** Offers one-to-one SDS to a server, and accounts for every one: refused, or accepted and seen at the far side. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Listener, Network } from './network.js';
import { oneToOneSds, USERS } from './requests.js';

/** Messages that a closed loop keeps under way. */
export const WINDOW = 256;
/** With no progress for this long, what is still missing is lost. Longer than a SIP transaction. */
const PATIENCE_MS = 40_000;

export interface Offer {
  /** Messages a second, whatever becomes of them. Without it, each message that ends starts the next. */
  rate?: number;
  /** It ends at the first of these three. */
  seconds?: number;
  count?: number;
  until?: Promise<unknown>;
}

export interface Tally {
  offered: number;
  /** Answered 2xx and seen at the far side, each counted once. */
  relayed: number;
  /** Answered 500 with Retry-After. */
  turnedAway: number;
  /** Any other answer, or none. */
  failed: number;
  /** Until the last message ended. */
  seconds: number;
  perSecond: number;
  /** For an offer at a rate: the rates up to its last message, without what the server caught up on afterwards. */
  meanwhile: { offeredPerSecond: number; relayedPerSecond: number };
  /** From when each relayed message was due to be sent until the far side had it. */
  latenciesMs: number[];
}

interface UnderWay {
  dueAt: number;
  isAccepted: boolean;
  arrivedAt: number | undefined;
}

/** Throws if a message was accepted and never relayed. Several ports take turns. */
export async function offer(network: Network, ports: number[], { rate, seconds, count, until }: Offer): Promise<Tally> {
  const tally = { offered: 0, relayed: 0, turnedAway: 0, failed: 0, latenciesMs: [] as number[] };
  const underWay = new Map<number, UnderWay>();
  const startedAt = performance.now();
  let stopAt = startedAt + (seconds ?? Infinity) * 1000;
  let lastEndedAt = startedAt;
  const stop = () => (stopAt = 0);
  void until?.then(stop, stop);
  const hasMore = (at: number) => at < stopAt && tally.offered < (count ?? Infinity);

  function start(dueAt: number) {
    const serial = network.nextSerial();
    const from = serial % USERS;
    const to = (from + 1 + Math.floor(Math.random() * (USERS - 1))) % USERS;
    const message: UnderWay = { dueAt, isAccepted: false, arrivedAt: undefined };
    underWay.set(serial, message);
    const port = ports[tally.offered++ % ports.length]!;
    network.send(serial, oneToOneSds({ serial, from, to }), port, (status, answer) => {
      message.isAccepted = status < 300;
      if (message.isAccepted) endIfRelayed(serial, message);
      else end(serial, status === 500 && answer?.includes('Retry-After:') ? 'turnedAway' : 'failed');
    });
  }

  function endIfRelayed(serial: number, { dueAt, isAccepted, arrivedAt }: UnderWay) {
    if (!isAccepted || arrivedAt === undefined) return;
    tally.latenciesMs.push(arrivedAt - dueAt);
    end(serial, 'relayed');
  }

  function end(serial: number, how: 'relayed' | 'turnedAway' | 'failed') {
    underWay.delete(serial);
    tally[how]++;
    lastEndedAt = performance.now();
    if (rate === undefined && hasMore(lastEndedAt)) start(lastEndedAt);
  }

  const listener: Listener = (_, serial = -1) => {
    const message = underWay.get(serial);
    if (!message || message.arrivedAt !== undefined) return undefined;
    message.arrivedAt = performance.now();
    endIfRelayed(serial, message);
    return undefined;
  };

  const meanwhile = { offeredPerSecond: NaN, relayedPerSecond: NaN };
  network.listeners.add(listener);
  try {
    if (rate === undefined) while (underWay.size < WINDOW && hasMore(startedAt)) start(startedAt);
    else {
      const nextDueAt = () => startedAt + (tally.offered * 1000) / rate;
      while (hasMore(nextDueAt())) {
        const now = performance.now();
        while (nextDueAt() <= now && hasMore(nextDueAt())) start(nextDueAt());
        await sleep(1);
      }
      const offering = (performance.now() - startedAt) / 1000;
      meanwhile.offeredPerSecond = tally.offered / offering;
      meanwhile.relayedPerSecond = tally.relayed / offering;
    }
    while (underWay.size > 0) {
      if (performance.now() - lastEndedAt > PATIENCE_MS) throw new Error(`${underWay.size} accepted SDS never arrived`);
      await sleep(10);
    }
  } finally {
    network.listeners.delete(listener);
  }
  const elapsed = (lastEndedAt - startedAt) / 1000;
  return { ...tally, meanwhile, seconds: elapsed, perSecond: tally.relayed / elapsed };
}

/** For a measurement that would mean nothing if some messages had been refused. */
export async function relayAll(network: Network, ports: number[], what: Offer) {
  const tally = await offer(network, ports, what);
  const { offered, relayed, turnedAway, failed } = tally;
  if (relayed < offered) throw new Error(`of ${offered} SDS, ${turnedAway} were turned away and ${failed} failed`);
  return tally;
}

/** Sends `count` requests in a closed loop, and ends when each has its 2xx, wherever it goes from there. */
export async function submitAll(
  network: Network,
  [port]: number[],
  count: number,
  build: (serial: number, index: number) => Buffer,
) {
  let next = 0;
  async function sendInTurn() {
    while (next < count) {
      const serial = network.nextSerial();
      const [status, answer] = await new Promise<[number, Buffer | undefined]>((resolve) =>
        network.send(serial, build(serial, next++), port!, (status, answer) => resolve([status, answer])),
      );
      if (status < 300) continue;
      next = count;
      throw new Error(`a request was answered ${status}: ${/^Warning: .*/m.exec(String(answer))?.[0] ?? 'no Warning'}`);
    }
  }
  await Promise.all(Array.from({ length: WINDOW }, sendInTurn));
}
