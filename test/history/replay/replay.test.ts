import { beforeAll, describe, expect, it } from '@jest/globals';
import type { SavedRecord } from '../../../src/engine/format.js';
import { replay, type Replay } from '../../../src/history/index.js';
import { idOf } from '../../support/site.js';
import { groupScene, repacked, rewritten, withLaterTimers } from '../scene.js';

const HOUR = 3_600_000;
const [ANA, BEN, CY] = ['ana', 'ben', 'cy'].map(idOf) as [string, string, string];

let file: Buffer;
beforeAll(async () => {
  const { ids, exported } = await groupScene();
  file = await exported(ids);
});

const sent = ({ steps }: Replay) => steps.flatMap(({ requests }) => requests.map(({ what, to }) => `${what} to ${to}`));

describe('a replay', () => {
  it('gives each event, transition, timer and request', () => {
    const { steps, difference, summary } = replay(file, { verify: true });
    expect([difference, summary.sender]).toEqual([undefined, ANA]);
    expect(steps).toMatchObject([
      {
        ...{ seq: 1, event: 'pf.request', answer: 202 },
        transitions: [{ instance: 'sdsRelay', from: 'idle', to: 'accepted.delivering' }],
        requests: [BEN, CY].map((to) => ({ to, what: 'SDS' })),
      },
      { seq: 2, event: 'send.reached' },
      { seq: 3, event: 'send.failed', timersStarted: [{ name: 'delivery' }] },
      { seq: 4, event: 'pf.notification', timersStarted: [{ name: 'TDC1', dueAt: steps[3]!.at + HOUR }] },
    ]);
  });

  it('ends alike from every saved snapshot', () => {
    const { snapshots, steps, instances, timers, now } = replay(file);
    expect(snapshots.length).toBeGreaterThan(1);
    for (const from of snapshots) {
      const played = replay(file, { from, verify: true });
      expect(played).toMatchObject({ steps: steps.slice(from), instances, timers, now, difference: undefined });
    }
    expect(() => replay(file, { from: 9 })).toThrow(`there is one after: ${snapshots.join(', ')}`);
  });
});

describe('verifying', () => {
  it('stops at the first step whose results differ', () => {
    const changed = rewritten(file, ({ rows }) => {
      for (const row of rows.slice(2)) row.entry = withLaterTimers(row.entry);
    });
    const { steps, difference } = replay(changed, { verify: true });
    expect([steps.length, difference]).toMatchObject([3, { seq: 3, where: 'results' }]);
    expect(replay(changed).steps).toHaveLength(4);
  });

  it('names the place where a snapshot differs', () => {
    const changed = rewritten(file, ({ rows: [first] }) => {
      first!.snapshot = repacked<SavedRecord>(first!.snapshot!, ({ instances }) => {
        (instances[0]![1].context as { roster: { owed: number } }).roster.owed = 7;
      });
    });
    const where = 'snapshot.instances.sdsRelay.context.roster.owed';
    expect(replay(changed, { verify: true }).difference).toEqual({ seq: 1, where, recorded: 7, replayed: 2 });
  });

  it('notices that a request which was accepted would now be refused', () => {
    const changed = rewritten(file, ({ rows: [first] }) => {
      first!.entry = repacked<{ event: { group: object } }>(first!.entry, ({ event }) =>
        Object.assign(event.group, { isDisabled: true }),
      );
    });
    expect(replay(changed, { verify: true }).difference?.replayed).toEqual([['refuse', 403, 'groupIsDisabled']]);
  });
});

describe('what if', () => {
  it('it had stopped at a step, and Cy had answered 200', () => {
    const { steps, instances } = replay(file, { until: 2, actions: [{ to: 'cy', answer: 200 }] });
    expect(steps.map(({ origin }) => origin)).toEqual(['recorded', 'recorded', 'added']);
    expect(instances).toEqual([{ instance: 'sdsRelay', state: 'accepted.remembered.awaitingDispositions' }]);
  });

  it('the clock had advanced: no timer fires early', () => {
    const aggregate = `aggregate of 1 to ${ANA}`;
    const after = (advance: number) => sent(replay(file, { timers: { delivery: 2 * HOUR }, actions: [{ advance }] }));
    expect([after(HOUR - 1).slice(2), after(HOUR).slice(2)]).toEqual([[], [aggregate]]);
  });

  it('the time for delivery had been 5 s', () => {
    const { steps } = replay(file, { timers: { delivery: 5000 }, actions: [{ advance: HOUR }] });
    const lastTry = steps.find(({ event }) => event === 'after delivery')!;
    expect(lastTry.at - steps[0]!.at).toBe(5000);
    expect(steps.flatMap(({ transitions }) => transitions.map(({ to }) => to))).toContain('abandoned');
  });

  it('nobody answers: what is still awaited is named', () => {
    expect(replay(file, { until: 2 }).unanswered).toEqual([{ to: CY, what: 'SDS' }]);
  });

  it('TDC1 had been 10 s', () => {
    const { steps } = replay(file, { timers: { TDC1: 10_000 }, actions: [{ advance: 60_000 }] });
    expect(steps.slice(4)).toMatchObject([{ origin: 'clock', event: 'after TDC1', at: steps[3]!.at + 10_000 }]);
  });

  it('another event had come', () => {
    const allReported = { event: { type: 'cf.allReported' }, instance: 'dispositionAggregation' };
    const played = replay(file, { actions: [{ event: { type: 'no.such' } }, allReported] });
    expect(played.steps.slice(4)).toMatchObject([{ isIgnored: true }, { timersStopped: [{ name: 'TDC1' }] }]);
    expect(sent(played).at(-1)).toBe(`aggregate of 1 to ${ANA}`);
  });

  it.each([
    [{ timers: { TDC9: 1 } }, 'no machine has a timer TDC9; there are'],
    [{ timers: { TDC1: -1 } }, 'the length of TDC1 must be a whole number'],
    [{ timers: { TDC1: 1 }, verify: true }, 'cannot be verified'],
    [{ actions: [{ to: BEN, answer: 200 }] }, `no request to ${BEN} awaits an answer`],
    [{ actions: [{ event: { type: 'pf.notification', hasIcsi: true } }] }, 'does it lack a fact?'],
    [{ actions: [{ event: { type: 'x' }, instance: 'toaster' }] }, 'no machine named toaster'],
  ])('names an option that does not fit: %j', (options, why) => {
    expect(() => replay(file, options)).toThrow(
      expect.objectContaining({ name: 'UserError', message: expect.stringContaining(why) }),
    );
  });
});

it('ends when a snapshot claims a roster of any length', () => {
  const changed = rewritten(file, ({ rows: [first] }) => {
    first!.snapshot = repacked<SavedRecord>(first!.snapshot!, ({ instances }) => {
      (instances[0]![1].context as { roster: { recipients: object } }).roster.recipients = [{ length: 2 ** 40 }];
    });
  });
  expect(replay(changed, { from: 1, verify: true }).difference).toBeDefined();
});

it.each<[string, () => Uint8Array, string]>([
  ['empty', () => Buffer.of(), 'not a file that "mcdata export" wrote'],
  ['cut short', () => file.subarray(0, -1), 'it is cut short'],
  ['changed in one octet', () => Buffer.from(file.toString('latin1').replace('ben', 'bem'), 'latin1'), 'checksum'],
  [
    'of a newer format',
    () => repacked<{ format: number }>(file, (value) => (value.format = 2)),
    'the export has format 2, and this release reads 1: use a newer release',
  ],
  ['without its last step', () => rewritten(file, ({ rows }) => rows.pop()), 'step 4 is missing'],
  ['without its first step', () => rewritten(file, ({ rows }) => rows.shift()), 'step 1 is missing'],
  ['out of order', () => rewritten(file, ({ rows }) => rows.reverse()), 'out of order'],
])('a file that is %s gets a plain error', (_, damaged, why) => {
  expect(() => replay(damaged(), { verify: true })).toThrow(
    expect.objectContaining({ name: 'UserError', message: expect.stringContaining(why) }),
  );
});

it('a file of a newer machine is told as it was recorded, and the difference names the version', () => {
  const newer = rewritten(file, ({ rows: [first] }) => {
    first!.snapshot = repacked<SavedRecord>(first!.snapshot!, ({ instances }) => (instances[0]![1].version = '99'));
  });
  const { steps, difference } = replay(newer);
  expect(steps.map(({ text }) => text)).toEqual(replay(file).steps.map(({ text }) => text));
  expect(difference?.error).toContain('sdsRelay was saved by version 99 of its machine');
});
