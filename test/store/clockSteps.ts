/** What every store does when the clock that it reads steps. */
import { expect, it } from '@jest/globals';
import type { Store } from '../../src/store/store.js';
import { changes, put, wanting } from './fixtures.js';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const YEAR = 365 * 24 * HOUR;

export interface Stepping {
  store: Store;
  warnings: string[];
  step(ms: number): unknown;
  pass(ms: number): unknown;
}

export async function timeOf(store: Store) {
  let time = 0;
  await store.transact(wanting(), ({ now }) => {
    time = now;
    return changes();
  });
  return time;
}

export function survivesClockSteps(start: () => Promise<Stepping>) {
  const due = async (store: Store) => (await store.claimDue(10)).keys;

  it('runs a timer for its length when the clock steps back, also once the step is accepted', async () => {
    const { store, warnings, step, pass } = await start();
    const began = await timeOf(store);
    await put(store, 'soon', { dueAt: began + 2 * MINUTE });
    await step(-HOUR);
    await pass(MINUTE);
    expect(await due(store)).toEqual([]);
    await pass(MINUTE + 1000);
    expect(await due(store)).toEqual(['soon']);
    expect(store.aheadMs / HOUR).toBeCloseTo(1);

    await pass(28 * MINUTE);
    expect(((await timeOf(store)) - began) / HOUR).toBeCloseTo(0.5, 1);
    await pass(101 * HOUR);
    await timeOf(store);
    expect(store.aheadMs).toBe(0);
    expect(warnings).toEqual([expect.stringMatching('stepped back'), expect.stringMatching('accepted')]);
  });

  it('fires nothing for a jump of a year that lasts 3 s, and logs both steps', async () => {
    const { store, warnings, step, pass } = await start();
    await put(store, 'history', { dueAt: (await timeOf(store)) + HOUR });
    await step(YEAR);
    expect(await due(store)).toEqual([]);
    await pass(3000);
    await step(-YEAR);
    await pass(10 * MINUTE);
    expect(await due(store)).toEqual([]);
    expect(warnings).toEqual([expect.stringMatching('stepped ahead'), expect.stringMatching('stepped back')]);
    await pass(HOUR);
    expect(await due(store)).toEqual(['history']);
  });

  it('accepts a jump that has lasted five minutes', async () => {
    const { store, step, pass } = await start();
    await put(store, 'history', { dueAt: (await timeOf(store)) + HOUR });
    await step(YEAR);
    expect(await due(store)).toEqual([]);
    await pass(4 * MINUTE);
    expect(await due(store)).toEqual([]);
    await pass(MINUTE);
    expect(await due(store)).toEqual(['history']);
  });
}
