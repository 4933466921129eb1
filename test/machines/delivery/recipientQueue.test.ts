import { expect } from '@jest/globals';
import { BEN } from '../facts.js';
import { describeMachine, type Walk } from '../walk.js';

const tell = (walk: Walk, type: string) => walk.tell('recipientQueue', { type });
const tried = (walk: Walk, row: number, status: number, facts = {}) =>
  walk.tell('recipientQueue', {
    type: 'try.ended',
    recipient: BEN,
    row,
    kind: 'message',
    status,
    tries: 3,
    othersAway: 0,
    ...facts,
  });
const state = (walk: Walk) => walk.state('recipientQueue');
const changes = (walk: Walk) => walk.steps.at(-1)!.results.flatMap(([kind, name]) => (kind === 'queue' ? [name] : []));

function probeFails(walk: Walk, status: number, row = 1) {
  walk.advance(walk.timers.backOff!);
  expect(changes(walk)).toEqual(['probe']);
  tried(walk, row, status);
}

function failsThrice(walk: Walk, status: number) {
  tried(walk, 1, status);
  probeFails(walk, status);
  probeFails(walk, status);
}

describeMachine('recipientQueue', {
  'probes at once for an operator, whatever Retry-After said'(walk) {
    tried(walk, 1, 480, { retryAfterMs: 300_000 });
    tell(walk, 'operator.tryNow');
    expect(changes(walk)).toEqual(['probe']);
    tell(walk, 'queue.empty');
  },

  'probes for an operator while an earlier probe has had no outcome, and stays away if that one is under way'(walk) {
    tried(walk, 1, 480);
    walk.advance(walk.timers.backOff!);
    for (const end of [() => tell(walk, 'operator.tryNow'), () => walk.advance(walk.timers.patience!)]) {
      tell(walk, 'operator.tryNow');
      expect(changes(walk)).toEqual(['probe']);
      tell(walk, 'queue.empty');
      expect(state(walk)).toBe('away.probingAgain');
      end();
      expect(changes(walk)).toEqual(['probe']);
    }
    tell(walk, 'operator.tryNow');
    tell(walk, 'probe.withdrawn');
    expect(state(walk)).toBe('away.waiting');

    for (const [status, next] of [
      [480, 'away.waiting'],
      [500, 'away.tryingNext'],
    ] as const) {
      tell(walk, 'operator.tryNow');
      tell(walk, 'operator.tryNow');
      tried(walk, 1, status);
      expect(state(walk)).toBe(next);
    }
    tell(walk, 'operator.tryNow');
    expect(changes(walk)).toEqual(['probe']);
    tried(walk, 1, 200);
    expect(changes(walk)).toEqual(['release']);
  },

  'stores nothing for a success or a final failure'(walk) {
    tried(walk, 1, 200);
    tried(walk, 2, 403);
    expect(walk.steps).toEqual([]);
  },

  'holds the queue, probes ever more rarely, and lets all go when a probe gets through'(walk) {
    tried(walk, 1, 480);
    expect(changes(walk)).toEqual(['hold']);
    for (let failures = 1; failures < 10; failures++) {
      const longest = Math.min(1000 * 2 ** (failures - 1), 60_000);
      expect(walk.timers.backOff).toBeLessThanOrEqual(longest);
      expect(walk.timers.backOff).toBeGreaterThanOrEqual(0.75 * longest);
      probeFails(walk, 480);
    }
    walk.advance(walk.timers.backOff!);
    tried(walk, 1, 200);
    expect([changes(walk), state(walk)]).toEqual([['release'], undefined]);
  },

  'lets all go when the recipient is heard, whatever Retry-After said'(walk) {
    tried(walk, 1, 503, { retryAfterMs: 90_000 });
    tried(walk, 2, 503);
    tell(walk, 'request.held');
    expect(walk.timers.backOff).toBe(90_000);
    tell(walk, 'recipient.heard');
    expect([changes(walk), state(walk)]).toEqual([['release'], 'back']);
  },

  'probes sooner for a new request, but at most once a second'(walk) {
    failsThrice(walk, 480);
    walk.advance(300);
    tell(walk, 'request.held');
    expect(walk.timers.backOff).toBe(700);
    tell(walk, 'recipient.heard');
  },

  'waits longer when very many are away'(walk) {
    tried(walk, 1, 480, { othersAway: 100_000 });
    expect(walk.timers.backOff).toBe(990_000);
    tell(walk, 'recipient.heard');
  },

  'probes again when no outcome comes, and ends when nothing waits'(walk) {
    tried(walk, 1, 408);
    walk.advance(walk.timers.backOff! + 70_000);
    expect([changes(walk), walk.steps.length]).toEqual([['probe'], 3]);
    tell(walk, 'queue.empty');
    expect([changes(walk), state(walk)]).toEqual([['release'], undefined]);
  },

  'probes again when the probe is withdrawn'(walk) {
    tried(walk, 1, 408);
    walk.advance(walk.timers.backOff!);
    tell(walk, 'probe.withdrawn');
    expect(walk.timers.backOff).toBe(0);
    tell(walk, 'recipient.heard');
  },

  'tries the next request after three 500s, and lets the first step aside if that gets through'(walk) {
    failsThrice(walk, 500);
    expect(changes(walk)).toEqual(['hold', 'probeBehind']);
    tried(walk, 2, 200);
    tried(walk, 1, 500);
    expect(state(walk)).toBeUndefined();
  },

  'goes on waiting if the next request fails too, is missing, or has no outcome'(walk) {
    failsThrice(walk, 500);
    const withoutOutcome = ['queue.empty', 'probe.withdrawn'].map((type) => () => tell(walk, type));
    for (const end of [() => tried(walk, 2, 500, { tries: 1 }), ...withoutOutcome, () => walk.advance(70_000)]) {
      expect(state(walk)).toBe('away.tryingNext');
      end();
      if (state(walk) === 'away.waiting') probeFails(walk, 500);
    }
    tell(walk, 'recipient.heard');
  },

  'passes over the next request too once it has failed three times, but over four at most'(walk) {
    failsThrice(walk, 500);
    for (const row of [2, 3, 4]) {
      tried(walk, row, 500);
      expect(changes(walk)).toEqual(['hold', 'probeBehind']);
    }
    tried(walk, 5, 500);
    expect(state(walk)).toBe('away.waiting');
    probeFails(walk, 500);
    tried(walk, 2, 500);
    tried(walk, 3, 200);
    // Each of them has its own time to fail again.
    for (const row of [1, 2]) {
      walk.advance(64_000);
      expect(state(walk)).toBe('back');
      tried(walk, row, 408);
    }
    expect(state(walk)).toBeUndefined();
  },

  'tries the next request when one has timed out after each of three returns'(walk) {
    tried(walk, 1, 408);
    for (const next of ['waiting', 'waiting', 'tryingNext']) {
      tell(walk, 'recipient.heard');
      tried(walk, 1, 408);
      expect(state(walk)).toBe(`away.${next}`);
    }
    tell(walk, 'recipient.heard');
    expect(changes(walk)).toEqual([]);
    tried(walk, 2, 200);
    tried(walk, 1, 408);
    expect(state(walk)).toBeUndefined();
  },

  'counts the returns anew for each request, and after each doubt'(walk) {
    const comesAndGoes = (row: number) => (tell(walk, 'recipient.heard'), tried(walk, row, 408), state(walk));
    tried(walk, 1, 408);
    tried(walk, 2, 408);
    comesAndGoes(1);
    comesAndGoes(1);
    tried(walk, 1, 200);
    tried(walk, 3, 408);
    expect([3, 3, 3].map(comesAndGoes)).toEqual(['away.waiting', 'away.waiting', 'away.tryingNext']);
    tried(walk, 4, 408, { tries: 1 });
    expect(comesAndGoes(3)).toBe('away.waiting');
    tell(walk, 'recipient.heard');
  },

  'never breaks the order for a recipient who has only been absent or silent'(walk) {
    failsThrice(walk, 480);
    expect(state(walk)).toBe('away.waiting');
    tell(walk, 'recipient.heard');
    failsThrice(walk, 408);
    expect(state(walk)).toBe('away.waiting');
    tell(walk, 'recipient.heard');
  },

  'takes no refusal of other requests for a sign that the recipient is there'(walk) {
    tried(walk, 1, 480);
    for (const row of [2, 3]) {
      tried(walk, row, 403);
      tried(walk, 1, 480);
    }
    expect(state(walk)).toBe('away.waiting');
    tell(walk, 'recipient.heard');
  },

  'lets a request step aside that two others have passed'(walk) {
    tried(walk, 1, 408);
    walk.advance(walk.timers.backOff!);
    tried(walk, 2, 200);
    tried(walk, 1, 408);
    expect(state(walk)).toBe('away.waiting');
    tell(walk, 'recipient.heard');
    tried(walk, 3, 200);
    tried(walk, 1, 408);
    expect(state(walk)).toBeUndefined();
  },
});
