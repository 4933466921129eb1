import { describe, expect, it } from '@jest/globals';
import { MOST_WAITING } from '../../src/engine/committer.js';
import { Unavailable } from '../../src/engine/jobs.js';
import { procedures } from '../../src/procedures/current.js';
import { messageKey } from '../../src/procedures/keys.js';
import { BEN, inGroup, notifies, oneToOne, toGroup } from '../machines/facts.js';
import { freshIds } from '../support/octets.js';
import { never, OK, startEngine, units, type Rig } from './rig.js';
import { groupSds, sds, textOf } from './texts.js';

const MEMBERS = units(5 * procedures.sliceSize + 7);
const LAST = MEMBERS.toSorted().at(-1)!;

const textsTo = (rig: Rig, member: string) => rig.sent.filter(({ to }) => to === member).map(textOf);

/** Each commit then takes a millisecond, so that a test can act between two. */
function slowed(rig: Rig) {
  rig.around = async (commit) => (await new Promise<void>((resolve) => rig.clock.after(1, resolve)), commit());
  return rig;
}

describe('a large fan-out', () => {
  it('is written a slice at a time, and reaches each member once', async () => {
    const rig = startEngine();
    const added: number[] = [];
    rig.around = async (commit) => {
      const committed = await commit();
      added.push((committed as { outboxIds: number[] }).outboxIds.length);
      return committed;
    };
    expect(await rig.settled(rig.submit(groupSds('1', MEMBERS)))).toEqual({ status: 202 });
    expect(added[0]).toBe(6);
    expect(Math.max(...added)).toBe(procedures.sliceSize);
    expect(rig.sent.map(({ to }) => to)).toEqual(MEMBERS.toSorted());
    expect(new Set(rig.sent.map(({ callId }) => callId)).size).toBe(MEMBERS.length);
    expect(await rig.store.counts()).toMatchObject({ outbox: 0 });
  });

  it('is not overtaken by a later message of its group, however few that is for', async () => {
    const rig = slowed(startEngine());
    void Promise.all([groupSds('1', MEMBERS), groupSds('2', [LAST])].map((event) => rig.submit(event)));
    await rig.clock.advance(1);
    void Promise.all([groupSds('3', [LAST]), groupSds('4', MEMBERS)].map((event) => rig.submit(event)));
    await rig.clock.advance(1000);
    expect(textsTo(rig, LAST)).toEqual(['1', '2', '3', '4']);
  });

  it('goes on in the next process', async () => {
    const first = slowed(startEngine());
    void first.submit(groupSds('1', MEMBERS));
    await first.clock.advance(3);
    first.around = never;
    expect(first.sent.length).toBeGreaterThan(0);
    expect(textsTo(first, LAST)).toEqual([]);

    const second = startEngine(first.database);
    await second.clock.advance(1000);
    const calls = new Set([...first.sent, ...second.sent].map(({ to, callId }) => `${to} ${callId}`));
    expect(calls.size).toBe(MEMBERS.length);
  });

  it('is not doubled by a commit that was made and reported as failed', async () => {
    const rig = startEngine();
    let commits = 0;
    rig.around = async (commit) => {
      const committed = await commit();
      if (++commits === 2) throw new Error('the connection broke');
      return committed;
    };
    await rig.settled(rig.submit(groupSds('1', MEMBERS)));
    rig.store.claimLanes = () => Promise.resolve(['(fan-outs)', 'x fan-out']);
    await rig.clock.advance(5000);
    expect(rig.sent.map(({ to }) => to).toSorted()).toEqual(MEMBERS.toSorted());
  });

  it('can be cancelled for a member whose row is not written yet', async () => {
    const rig = slowed(startEngine());
    const key = messageKey(freshIds());
    rig.carry = never;
    void rig.submit(groupSds('1', MEMBERS), key);
    const cancelled = rig.submit({ type: 'operator.cancel', ...{ to: LAST } }, key);
    await rig.clock.advance(10_000);
    expect(await cancelled).not.toBeInstanceOf(Error);
    expect(rig.sent.filter(({ request }) => request.kind === 'message')).toHaveLength(MEMBERS.length - 1);
    expect(textsTo(rig, LAST)).toEqual([]);
  });

  it('lets the engine stop while a cancellation waits for it', async () => {
    const rig = startEngine();
    const key = messageKey(freshIds());
    void rig.submit(groupSds('1', MEMBERS), key);
    const cancelled = rig.submit({ type: 'operator.cancel', ...{ to: LAST } }, key);
    const stopped = rig.engine.stop(0);
    await rig.clock.advance(100);
    await stopped;
    expect(await cancelled).toBeInstanceOf(Unavailable);
  });
});

describe("a flood of one record's events", () => {
  it('fills no commit, and lets a later request of another record pass', async () => {
    const rig = startEngine();
    const key = messageKey(freshIds());
    await rig.settled(rig.submit(toGroup({ addressees: MEMBERS }), key));
    const [steps, answered] = [[] as number[], [] as string[]];
    rig.engine.on('commit', (commit) => steps.push(commit.steps));
    for (const id of MEMBERS) void rig.submit(notifies(id, 'DELIVERED', inGroup), key).then(() => answered.push(id));
    void rig.submit(oneToOne()).then(() => answered.push(BEN));
    await rig.clock.advance();
    expect(answered.indexOf(BEN)).toBeLessThan(20);
    expect(answered.filter((id) => id !== BEN)).toEqual(MEMBERS);
    expect(Math.max(...steps)).toBeLessThan(128);
  });

  it('is refused past the limit, and other requests are not', async () => {
    const rig = startEngine();
    const key = messageKey(freshIds());
    const flood = Array.from({ length: MOST_WAITING + 100 }, () => rig.submit(notifies(BEN, 'READ'), key));
    expect(await flood.at(-1)).toBeInstanceOf(Unavailable);
    expect(await rig.settled(rig.submit(oneToOne()))).toEqual({ status: 202 });
  });
});

describe('a flood of timeouts at one next hop', () => {
  it('holds up no request to the others behind it', async () => {
    const rig = slowed(startEngine());
    const silent = new Set(units(1200));
    let timeOut!: () => void;
    const timedOut = new Promise<void>((resolve) => (timeOut = resolve));
    rig.carry = ({ to }) => (silent.has(to) ? timedOut.then(() => ({ status: 408, reason: '' })) : Promise.resolve(OK));
    for (const to of silent) void rig.submit(sds('unheard', { to }));
    await rig.clock.advance(5000);
    expect(rig.sent).toHaveLength(silent.size);

    timeOut();
    const others = Array.from({ length: 400 }, (_, index) => `sip:other-${index}@x`);
    for (const to of others) void rig.submit(sds('heard', { to }));
    await rig.clock.advance(8);
    expect(rig.engine.backlog.waiting).toBeGreaterThan(256);
    expect(rig.sent.slice(silent.size).map(({ to }) => to)).toEqual(others);
  });
});

describe('the submissions by which congestion is judged', () => {
  it('include those whose commit is under way, so that a node accepts no more than it can send', async () => {
    const rig = slowed(startEngine());
    rig.carry = never;
    const answers = [rig.submit(oneToOne()), rig.submit(oneToOne())];
    await rig.clock.advance();
    expect(rig.engine.backlog.waiting).toBe(0);
    expect(rig.engine.waitingSubmissions).toBe(2);
    await rig.clock.advance(1);
    expect(await Promise.all(answers)).toEqual([{ status: 202 }, { status: 202 }]);
    expect(rig.engine.waitingSubmissions).toBe(0);
  });

  it('leave out the reading of what is being sent, so that a backlog that drains turns nobody away', async () => {
    const rig = slowed(startEngine());
    void rig.engine.content(messageKey(freshIds()), 'digest');
    void rig.submit(oneToOne());
    expect(rig.engine.backlog.waiting).toBe(2);
    expect(rig.engine.waitingSubmissions).toBe(1);
    await rig.clock.advance(10);
  });
});
