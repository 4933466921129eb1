/** What the store owes, and what has gone wrong, for the overview and the metrics. */
import { decodeOutboxItem, FormatError } from '../../engine/format.js';
import type { Context } from '../common/context.js';

export interface Backlog {
  failed: number;
  retrying: number;
  setAside: number;
  away: number;
  owed: number;
  oldestOwedMs: number;
}

/** The upper ends of the ranges in which times to delivery are counted. */
export const DELIVERY_SECONDS = [0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 600, 3600, 86_400];

function ageOf(octets: Uint8Array, { clock, engine, settings }: Context): number {
  try {
    const { owedSince, giveUpAt } = decodeOutboxItem(octets);
    return Math.max(0, clock.now() + engine.aheadMs - (owedSince ?? giveUpAt - settings.timers.delivery));
  } catch (error) {
    // The outbox logs a row that it cannot read.
    if (error instanceof FormatError) return 0;
    throw error;
  }
}

export async function readBacklog(context: Context): Promise<Backlog> {
  const { oldestOwed, ...troubles } = await context.store.troubles();
  const { outbox: owed, setAside } = await context.store.counts();
  return { ...troubles, setAside, owed, oldestOwedMs: oldestOwed ? ageOf(oldestOwed, context) : 0 };
}
