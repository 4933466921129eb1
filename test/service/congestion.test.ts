import { describe, expect, it } from '@jest/globals';
import { Congestion, INTERVAL_MS, LONG_QUEUE, SHORT_QUEUE } from '../../src/service/congestion.js';
import { VirtualClock } from '../support/virtualClock.js';

function setUp() {
  const clock = new VirtualClock();
  const store = { waiting: 0 };
  const congestion = new Congestion(clock, () => store.waiting);

  /** One turn of the event loop, and the time until the next. Gives how many were turned away. */
  async function turn(requests: number, ms = 100) {
    const turnedAway = Array.from({ length: requests }, () => congestion.turnsAway()).filter(Boolean).length;
    await clock.advance(ms);
    return turnedAway;
  }

  async function turns(count: number, requests: number, ms?: number) {
    const turnedAway = [];
    while (turnedAway.length < count) turnedAway.push(await turn(requests, ms));
    return turnedAway;
  }
  return { store, turn, turns };
}

const none = (count: number) => new Array(count).fill(0);

describe('congestion', () => {
  it.each([1, 100, 5000])('turns nobody away from a short line, though each turn takes %d ms', async (ms) => {
    expect(await setUp().turns(30, LONG_QUEUE - 1, ms)).toEqual(none(30));
  });

  it('takes a burst whole, and the requests that follow it', async () => {
    const { turn, turns } = setUp();
    expect(await turns(3, 4 * LONG_QUEUE)).toEqual(none(3));
    expect(await turn(1)).toBe(0);
    expect(await turns(3, 4 * LONG_QUEUE)).toEqual(none(3));
  });

  it('does not take bursts with silence between them for a standing queue', async () => {
    expect(await setUp().turns(5, 4 * LONG_QUEUE, 2 * INTERVAL_MS)).toEqual(none(5));
  });

  it('holds a line that stays long to a short one, for as long as the overload lasts', async () => {
    const { turns } = setUp();
    expect(await turns(INTERVAL_MS / 100, LONG_QUEUE)).toEqual(none(INTERVAL_MS / 100));
    expect(await turns(1, LONG_QUEUE)).toEqual([LONG_QUEUE - SHORT_QUEUE]);
    expect(await turns(20, SHORT_QUEUE + 1)).toEqual(new Array(20).fill(1));
  });

  it('serves all as soon as the load falls, and takes bursts again after the interval', async () => {
    const { turn, turns } = setUp();
    expect((await turns(10, LONG_QUEUE)).at(-1)).toBeGreaterThan(0);
    expect(await turns(INTERVAL_MS / 100, SHORT_QUEUE)).toEqual(none(INTERVAL_MS / 100));
    expect(await turn(4 * LONG_QUEUE)).toBe(0);
  });

  it.each([100, 2 * INTERVAL_MS])('counts those that wait for a slow store, with a request every %d ms', async (ms) => {
    const { store, turn, turns } = setUp();
    store.waiting = LONG_QUEUE;
    expect((await turns(10, 1, ms)).at(-1)).toBe(1);
    store.waiting = 0;
    expect(await turn(1)).toBe(0);
  });
});
