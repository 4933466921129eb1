import { describe, expect, it } from '@jest/globals';
import type { OutboxItem } from '../../src/engine/format.js';
import type { Outcome } from '../../src/engine/outbox/owed.js';
import { ANA, BEN, CY, DEE, notifies, toGroup } from '../machines/facts.js';
import { currentMachines } from '../../src/procedures/current.js';
import { openDatabase } from '../../src/store/sqlite/driver.js';
import { migrate } from '../../src/store/sqlite/schema.js';
import { messageKey } from '../../src/procedures/keys.js';
import { freshIds } from '../support/octets.js';
import { never, OK, startEngine, units, type Rig } from './rig.js';
import { expectOnceInOrder, numbered, sds, textOf } from './texts.js';

/** `answer` gives the status for each request to Ben, or nothing for silence. Others answer 200. */
function withBen(rig: Rig = startEngine()) {
  const ben = {
    arrived: [] as string[],
    others: [] as string[],
    answer: (_: string): number | undefined => (void _, 480),
  };
  const silent = new Map<string, (outcome: Outcome) => void>();
  const timedOut = { status: 408, reason: 'no answer' };
  rig.carry = (item: OutboxItem) => {
    if (item.to !== BEN) return (ben.others.push(textOf(item)), Promise.resolve(OK));
    const status = ben.answer(textOf(item));
    if (status === 200) ben.arrived.push(textOf(item));
    if (status !== undefined) return Promise.resolve({ status, reason: 'scripted' });
    return new Promise(
      (resolve) => (silent.set(item.callId, resolve), rig.clock.after(32_000, () => resolve(timedOut))),
    );
  };
  rig.abandon = ({ callId }) => silent.get(callId)?.(timedOut);
  const send = (texts: string[], options = {}) =>
    rig.settled(Promise.all(texts.map((text) => rig.submit(sds(text, options)))));
  const triesOf = () => rig.sent.filter(({ to }) => to === BEN);
  return { rig, ben, send, triesOf, clock: rig.clock };
}

describe('a recipient who is away', () => {
  it('gets what one sender sent in the order accepted, also across a restart', async () => {
    const first = withBen();
    await first.send(['enter the building']);
    await first.clock.advance(3000);
    await first.send(['cancel: stay out']);
    await first.rig.stop();

    const { ben, send, clock, rig } = withBen(startEngine(first.rig.database, first.clock));
    ben.answer = () => 200;
    await send(['wait']);
    await clock.advance(1000);
    expect(ben.arrived).toEqual(['enter the building', 'cancel: stay out', 'wait']);
    await clock.advance(60_000);
    expect(await rig.store.counts()).toMatchObject({ records: 3, outbox: 0 });
    expect(await rig.store.queueLoad(1)).toEqual({ away: 0, full: [] });
  });

  it('is probed with one request, and the others cost no work', async () => {
    const { send, clock, triesOf, rig } = withBen();
    await send(numbered(200));
    await clock.advance(1500);
    let steps = 0;
    rig.engine.on('step', () => steps++);
    await clock.advance(300_000);
    expect(new Set(triesOf().map(textOf))).toEqual(new Set(['1']));
    expect(steps).toBe(3 * (triesOf().length - 2));
    expect(triesOf().length).toBeLessThan(16);
  });

  it.each([
    ['answers 480', 480],
    ['is silent', undefined],
  ])('and %s gets everything within a second of being heard', async (_, status) => {
    const { ben, send, clock, rig } = withBen();
    ben.answer = () => status;
    const bySender = units(20).map((from) => [from, numbered(10, from)] as const);
    for (const [from, texts] of bySender) await send(texts, { from });
    for (const wait of [2000, 10_000, 100_000]) {
      ben.answer = () => status;
      await send([`after ${wait}`]);
      await clock.advance(wait);
      ben.answer = () => 200;
      rig.engine.hear(BEN);
      await clock.advance(999);
      expect(ben.arrived).toContain(`after ${wait}`);
    }
    for (const [, texts] of bySender) expectOnceInOrder(ben.arrived, texts);
  });

  it('gets a last try at the deadline', async () => {
    const { ben, send, clock } = withBen();
    await send(['1', '2'], { delivery: 11_000 });
    await clock.advance(10_900);
    ben.answer = () => 200;
    await clock.advance(100);
    expect([ben.arrived, ben.others]).toEqual([['1', '2'], []]);
  });

  it.each([
    ['answers 480', 480],
    ['is silent', undefined],
  ])('and %s to the end has each request reported, and leaves nothing', async (_, status) => {
    const { ben, send, clock, rig } = withBen();
    ben.answer = () => status;
    await send(numbered(30), { delivery: 50_000 });
    await clock.advance(90_000);
    expect(ben.others.toSorted()).toEqual(numbered(30, 'UNDELIVERED ').toSorted());
    await clock.advance(200_000);
    expect(await rig.store.counts()).toMatchObject({ records: 30, outbox: 0 });
    expect(await rig.store.queueLoad(1)).toEqual({ away: 0, full: [] });
  });

  it.each([500, 480])('keeps the order of each sender while it answers %i to one request of each', async (status) => {
    const { ben, send, clock, rig } = withBen();
    ben.answer = () => status;
    await send(['1', '2']);
    rig.engine.hear(BEN);
    await clock.advance(200);
    for (const from of units(3)) await send(numbered(2, from), { from });
    const tried = new Set<string>();
    ben.answer = (text) => (text.endsWith('2') ? 200 : (tried.add(text), status));
    while (tried.size < 3) await clock.advance(100);
    expect(ben.arrived).toEqual([]);
  });

  it('is probed again soon when the probe is given up while under way', async () => {
    const { ben, send, clock, rig } = withBen();
    await send(['1'], { delivery: 2000 });
    await send(['2']);
    const { carry } = rig;
    rig.carry = (item) => (textOf(item) === '1' ? never() : carry(item));
    ben.answer = () => 200;
    await clock.advance(43_000);
    expect(ben.arrived).toEqual(['2']);
  });

  it('gets the rest when a request that went ahead of its commit is chosen as the probe', async () => {
    const { ben, send, clock, rig } = withBen();
    const { carry } = rig;
    const after = (ms: number, item: OutboxItem) =>
      new Promise<void>((go) => clock.after(ms, go)).then(() => carry(item));
    const delays: Record<string, number> = { 2: 100, 3: 3000 };
    rig.carry = (item) => after(delays[textOf(item)] ?? 0, item);
    ben.answer = (text) => (text === 'other' ? 480 : 200);
    await send(numbered(4));
    await send(['other'], { from: CY });
    await clock.advance(500);
    ben.answer = () => 200;
    await clock.advance(4000);
    expect(ben.arrived.toSorted()).toEqual([...numbered(4), 'other']);
  });

  it('is waited for over days', async () => {
    const { ben, send, clock, rig } = withBen();
    await send(['1', '2'], { delivery: 7 * 86_400_000 });
    await rig.stop();
    await clock.advance(3 * 86_400_000);
    const later = withBen(startEngine(rig.database, clock));
    later.ben.answer = () => 200;
    await clock.advance(1000);
    expect([ben.arrived, later.ben.arrived]).toEqual([[], ['1', '2']]);
  });

  it('is owed no more than the limit: the next request fails at once', async () => {
    const { ben, send, clock, rig } = withBen(startEngine(undefined, undefined, undefined, 5));
    await send(numbered(6));
    await clock.advance(1000);
    expect(rig.engine.isFull(BEN)).toBe(true);
    await rig.settled(rig.submit(toGroup({ addressees: [ANA, BEN] })));
    await clock.advance(10);
    expect(ben.others).toEqual(['UNDELIVERED digest']);
    ben.answer = () => 200;
    await clock.advance(5000);
    expect([ben.arrived, rig.engine.isFull(BEN)]).toEqual([numbered(6), false]);
  });
});

describe('a recipient who is reachable', () => {
  it('and takes only notifications gets those, and later the messages in order', async () => {
    const { ben, send, rig, clock } = withBen();
    ben.answer = (text) => (text.includes('mine') ? 200 : 480);
    await send(numbered(3));
    const key = messageKey(freshIds());
    await rig.settled(rig.submit(sds('mine', { from: BEN, to: ANA }), key));
    for (const disposition of ['DELIVERED', 'READ']) {
      await rig.settled(rig.submit(notifies(ANA, disposition, { addressees: [BEN] }), key));
      await clock.advance(2000);
    }
    expect(ben.arrived).toEqual(['DELIVERED mine', 'READ mine']);
    await clock.advance(60_000);
    expect(await rig.store.queueLoad(3)).toEqual({ away: 1, full: [BEN] });
    ben.answer = () => 200;
    await clock.advance(60_000);
    expect(ben.arrived.slice(2)).toEqual(numbered(3));
  });

  it('costs two commits for a request, and no record', async () => {
    const { ben, send, rig, clock } = withBen();
    ben.answer = () => 200;
    await send(['1']);
    rig.engine.hear(BEN);
    await clock.advance(5000);
    expect([rig.commits, (await rig.store.counts()).records]).toEqual([2, 1]);
  });

  it('gets a long queue without a commit between one request and the next', async () => {
    const { ben, send, rig } = withBen();
    ben.answer = () => 200;
    rig.around = async (commit) => (await new Promise<void>((resolve) => rig.clock.after(10, resolve)), commit());
    await send([]);
    void send(numbered(100));
    await rig.clock.advance(100);
    expect(ben.arrived).toEqual(numbered(100));
  });

  it('gets the other requests within seconds when it keeps failing one with 500', async () => {
    const { ben, send, clock } = withBen();
    ben.answer = (text) => (text === 'bad' ? 500 : 200);
    await send(['bad', ...numbered(5)], { delivery: 100_000 });
    await clock.advance(4000);
    expect(ben.arrived).toEqual(numbered(5));
    await send(['later']);
    expect(ben.arrived.at(-1)).toBe('later');
    await clock.advance(100_000);
    expect(ben.others).toEqual(['UNDELIVERED bad']);
  });

  it.each([480, 503])('and has been heard, gets the others when it keeps failing one with %i', async (status) => {
    const { ben, send, clock, rig } = withBen();
    ben.answer = (text) => (text === 'bad' ? status : 200);
    await send(['bad', '1', '2']);
    rig.engine.hear(BEN);
    await clock.advance(5000);
    expect(ben.arrived).toEqual(['1', '2']);
    ben.answer = () => 200;
    await clock.advance(60_000);
    expect(ben.arrived).toEqual(['1', '2', 'bad']);
  });

  it("gets another sender's request while one goes unanswered", async () => {
    const { ben, send } = withBen();
    ben.answer = (text) => (text === 'lost' ? undefined : 200);
    await send(['lost']);
    await send(['from Cy'], { from: CY });
    expect(ben.arrived).toEqual(['from Cy']);
  });
});

it('60 silent members of a busy group delay nobody else behind the same hop', async () => {
  const rig = startEngine();
  rig.carry = ({ to }) => (to.startsWith('sip:unit') ? never() : Promise.resolve(OK));
  await rig.settled(Promise.all(numbered(70).map(() => rig.submit(toGroup({ addressees: units(60) })))));
  await rig.settled(rig.submit(sds('healthy', { to: DEE })));
  expect([rig.sent.length, textOf(rig.sent.at(-1)!)]).toEqual([61, 'healthy']);
});

it('a silent recipient with many senders takes only a few places in the window', async () => {
  const { ben, send, triesOf, clock, rig } = withBen();
  ben.answer = () => undefined;
  for (const from of units(300)) await send([from], { from });
  expect(triesOf()).toHaveLength(4);
  await clock.advance(40_000);
  expect(triesOf()).toHaveLength(5);
  ben.answer = () => 200;
  rig.engine.hear(BEN);
  await clock.advance(1000);
  expect(ben.arrived.toSorted()).toEqual(units(300).toSorted());
});

it('a recipient whose own record is damaged still gets what waited', async () => {
  const first = withBen();
  await first.send(['1', '2']);
  await first.rig.stop();
  first.rig.database.exec(
    `UPDATE journal SET checksum = 0 WHERE record = (SELECT id FROM records WHERE key LIKE 'recipient:%')`,
  );
  const { ben, clock, rig } = withBen(startEngine(first.rig.database, first.clock));
  ben.answer = () => 200;
  await clock.advance(2000);
  expect([rig.setAside.length, ben.arrived]).toEqual([1, ['1', '2']]);
});

it('a damaged outbox row holds up no request behind it', async () => {
  const first = withBen();
  first.ben.answer = () => undefined;
  await first.send(numbered(3));
  await first.rig.stop();
  first.rig.database.exec(`UPDATE outbox SET item = x'c1' WHERE id = (SELECT min(id) FROM outbox)`);
  const { ben, clock, rig } = withBen(startEngine(first.rig.database, first.clock));
  ben.answer = () => 200;
  await clock.advance(1000);
  expect(ben.arrived).toEqual(['2', '3']);
  expect(await rig.store.counts()).toMatchObject({ outbox: 1 });
});

it('a request that steps aside in a commit that lands but reports a failure still goes soon', async () => {
  const database = openDatabase(':memory:');
  const transaction = database.transaction.bind(database);
  const hasRowAside = () => database.prepare('SELECT 1 FROM outbox WHERE recipient = ? AND stream IS NULL').get(BEN);
  let hasFailed = false;
  const failingOnce = (body) => {
    const commit = transaction(body);
    return (...args) => {
      const result = commit(...args);
      if (hasFailed || !hasRowAside()) return result;
      hasFailed = true;
      throw new Error('disk I/O error');
    };
  };
  migrate(database, currentMachines);
  const { ben, send, clock } = withBen(startEngine(Object.assign(database, { transaction: failingOnce })));
  ben.answer = (text) => (text === '1' && !hasFailed ? 500 : 200);
  await send(numbered(3));
  await clock.advance(120_000);
  expect(hasFailed).toBe(true);
  expect(ben.arrived.toSorted()).toEqual(['1', '2', '3']);
});

it('a cancellation takes back a copy that was sent again, though the late failure of the first is what it meets', async () => {
  const { rig, ben, clock, triesOf } = withBen();
  const key = messageKey(freshIds());
  const operator = (action: string, instance?: string) =>
    rig.settled(rig.submit({ type: `operator.${action}`, ...{ to: BEN } }, key, instance));
  ben.answer = () => undefined;
  await rig.settled(rig.submit(sds('1'), key));
  await operator('cancel');
  await operator('resend');

  // After a cancellation that landed but reported a failure, the first try goes on, and its failure is still noted.
  const [first] = triesOf();
  const retry = `deliveryRetry:${first!.callId}`;
  const failure = { type: 'send.failed', delivery: first, status: 500, reason: '', recipient: 'away', row: 1 };
  await rig.settled(rig.submit(failure, key, retry));
  await operator('cancel', retry);
  ben.answer = () => 200;
  await clock.advance(120_000);
  expect([triesOf().length, ben.arrived]).toEqual([2, []]);
});
