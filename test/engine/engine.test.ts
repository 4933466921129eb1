import { describe, expect, it, jest } from '@jest/globals';
import { MOST_WAITING } from '../../src/engine/committer.js';
import { Unavailable } from '../../src/engine/jobs.js';
import { MOST_UNANSWERED } from '../../src/engine/outbox/lane.js';
import { messageKey } from '../../src/procedures/keys.js';
import { ANA, BEN, inGroup, notifies, oneToOne, POLICY, toGroup } from '../machines/facts.js';
import { freshIds } from '../support/octets.js';
import { never, OK, startEngine, units } from './rig.js';

describe('committing', () => {
  it('neither answers nor sends before the commit is done', async () => {
    const rig = startEngine();
    let release = () => {};
    rig.around = async (commit) => {
      const committed = await commit();
      await new Promise<void>((resolve) => (release = resolve));
      return committed;
    };
    let verdict;
    void rig.submit(oneToOne()).then((given) => (verdict = given));
    await rig.clock.advance(100);
    expect([verdict, rig.sent]).toEqual([undefined, []]);
    release();
    await rig.clock.advance();
    expect([verdict, rig.sent.length]).toEqual([{ status: 202 }, 1]);
  });

  it('lets many events share one commit, and keeps those of one record in order', async () => {
    const rig = startEngine();
    rig.carry = never;
    const key = messageKey(freshIds());
    const events = [notifies(BEN, 'READ'), oneToOne(), notifies(BEN, 'READ')].map((event) => rig.submit(event, key));
    const others = Array.from({ length: 100 }, () => rig.submit(oneToOne()));
    const verdicts = await rig.settled(Promise.all([...events, ...others]));
    expect(verdicts.slice(0, 3)).toMatchObject([{ refusal: { status: 403 } }, { status: 202 }, { status: 202 }]);
    expect(rig.commits).toBe(1);
  });

  it('rolls memory back when a commit fails, so that the same event counts when it comes again', async () => {
    const rig = startEngine();
    const key = messageKey(freshIds());
    await rig.settled(rig.submit(oneToOne(), key));
    const { around } = rig;
    rig.around = (_, decideOnly) => decideOnly().then(() => Promise.reject(new Error('disk full')));
    expect(await rig.settled(rig.submit(notifies(BEN, 'READ'), key))).toBeInstanceOf(Unavailable);
    expect([rig.engine.isWell, rig.sent.length]).toEqual([false, 1]);
    rig.around = around;
    expect(await rig.settled(rig.submit(notifies(BEN, 'READ'), key))).toEqual({ status: 202 });
    await rig.clock.advance(3000);
    expect([rig.engine.isWell, rig.sent.map(({ to }) => to)]).toEqual([true, [BEN, ANA]]);
  });

  it('fails only the event whose machine throws', async () => {
    const rig = startEngine();
    const verdicts = await rig.settled(
      Promise.all([oneToOne(), oneToOne({ message: undefined }), oneToOne()].map((event) => rig.submit(event))),
    );
    expect(verdicts).toEqual([{ status: 202 }, expect.any(Error), { status: 202 }]);
    expect(await rig.store.counts()).toMatchObject({ records: 2, setAside: 0 });
  });

  it('refuses at once past the limit of waiting events', async () => {
    const rig = startEngine();
    rig.around = never;
    for (let count = 0; count < MOST_WAITING; count++) void rig.submit(oneToOne());
    expect(await rig.submit(oneToOne())).toBeInstanceOf(Unavailable);
  });

  it('writes as much for each member of a large group as of a small one', async () => {
    const octetsPerMember = async (size: number) => {
      const rig = startEngine();
      const key = messageKey(freshIds());
      const members = units(size);
      await rig.settled(rig.submit(toGroup({ addressees: members }), key));
      for (let from = 0; from < size; from += 20) {
        await rig.settled(
          Promise.all(members.slice(from, from + 20).map((id) => rig.submit(notifies(id, 'DELIVERED', inGroup), key))),
        );
      }
      const total = 'SELECT sum(length(entry) + coalesce(length(snapshot), 0)) FROM journal';
      return (rig.database.prepare(total).pluck().get() as number) / size;
    };
    expect(await octetsPerMember(2000)).toBeLessThan(1.5 * (await octetsPerMember(200)));
  });
});

describe('deadlines', () => {
  it('fires the overdue timers of a record in the order of their deadlines', async () => {
    const first = startEngine();
    const key = messageKey(freshIds());
    await first.settled(first.submit(toGroup({ policy: { ...POLICY, retention: 20_000 } }), key));
    await first.settled(first.submit(notifies(BEN, 'DELIVERED', inGroup), key));
    await first.stop();
    await first.clock.advance(60_000);

    const second = startEngine(first.database, first.clock);
    const events: string[] = [];
    second.engine.on('step', ({ step }) => events.push(step.input.event.type));
    await second.clock.advance();
    expect(events.slice(0, 2)).toEqual([expect.stringContaining('TDC1'), expect.stringContaining('retention')]);
  });

  it('fires a timer at its first deadline in a new process, and removes the record at the end', async () => {
    const first = startEngine();
    const policy = { ...POLICY, retention: 20_000 };
    await first.settled(first.submit(oneToOne({ policy })));
    await first.clock.advance(5000);
    await first.settled(first.engine.stop(0));

    const second = startEngine(first.database, first.clock);
    await second.clock.advance(14_999);
    expect((await second.store.counts()).records).toBe(1);
    await second.clock.advance(1);
    expect(await second.store.counts()).toEqual({ records: 0, outbox: 0, feed: 0, setAside: 0 });
  });
});

describe('the outbox', () => {
  it('ends the retry of a request that gets through', async () => {
    const rig = startEngine();
    const key = messageKey(freshIds());
    rig.carry = ({ attempt }) => Promise.resolve(attempt === 1 ? { status: 480, reason: 'busy' } : OK);
    const retries = async () => (await rig.settled(rig.engine.read(key, (record) => record.all('deliveryRetry')))).size;
    await rig.settled(rig.submit(oneToOne(), key));
    expect(await retries()).toBe(1);
    await rig.clock.advance(1000);
    expect([rig.sent.length, await retries()]).toEqual([2, 0]);
  });

  it('leaves no more than the limit unanswered at one hop', async () => {
    const rig = startEngine();
    rig.carry = never;
    await rig.settled(rig.submit(toGroup({ addressees: units(MOST_UNANSWERED + 500) })));
    await rig.clock.advance(25_000);
    expect(rig.sent).toHaveLength(MOST_UNANSWERED);
  });

  it('sends what the last process owed, as the same request', async () => {
    const first = startEngine();
    first.carry = never;
    await first.settled(first.submit(oneToOne()));
    await first.settled(first.engine.stop(0));
    const second = startEngine(first.database, first.clock);
    await second.clock.advance();
    expect(second.sent).toEqual(first.sent);
    expect((await second.store.counts()).outbox).toBe(0);
  });

  it('paces a fan-out by a window, and lets neither it nor a dead hop delay other requests', async () => {
    const rig = startEngine();
    rig.carry = ({ to }) => (to.startsWith('sip:unit') ? never() : Promise.resolve(OK));
    await rig.settled(rig.submit(toGroup({ addressees: units(3000) })));
    const window = rig.sent.length;
    expect(window).toBeGreaterThan(1);
    expect(window).toBeLessThanOrEqual(256);
    await rig.settled(Promise.all([BEN, 'sip:pat@y'].map((to) => rig.submit(oneToOne({ addressees: [to] })))));
    expect(rig.sent.slice(window).map(({ to }) => to)).toEqual([BEN, 'sip:pat@y']);
  });

  it('lets no flood of retries delay a new request to the same hop', async () => {
    const rig = startEngine();
    const busy = { status: 480, reason: 'busy', retryAfterMs: 5000 };
    rig.carry = ({ attempt }) => (attempt === 1 ? Promise.resolve(busy) : never());
    await rig.settled(Promise.all(units(1000).map((to) => rig.submit(oneToOne({ addressees: [to] })))));
    await rig.clock.advance(5100);
    const retried = rig.sent.length - 1000;
    expect(retried).toBeGreaterThan(0);
    expect(retried).toBeLessThan(1000);
    await rig.settled(rig.submit(oneToOne({ addressees: ['sip:pat@x'] })));
    expect(rig.sent.at(-1)!.to).toBe('sip:pat@x');
  });

  it('gets past recipients who never answer, and sends each row of a long lane once', async () => {
    const rig = startEngine();
    rig.carry = () => (rig.sent.length <= 500 ? never() : Promise.resolve(OK));
    await rig.settled(rig.submit(toGroup({ addressees: units(3000) })));
    await rig.clock.advance(2000);
    expect(rig.sent.map(({ to }) => to)).toEqual(units(3000).toSorted());
  });
});

describe('content', () => {
  it('is unavailable, not an error of ours, while the store cannot be read', async () => {
    const first = startEngine();
    const key = messageKey(freshIds());
    const content = { digest: 'digest', octets: Uint8Array.of(7) };
    await first.settled(first.engine.submit({ key, input: { instance: 'sdsRelay', event: oneToOne() }, content }));
    await first.settled(first.engine.stop(0));
    const { engine, store, settled } = startEngine(first.database, first.clock);
    jest.spyOn(store, 'readContent').mockRejectedValueOnce(new Error('disk I/O error'));
    expect(await settled(engine.content(key, 'digest').catch((error) => error))).toBeInstanceOf(Unavailable);
    expect([...(await settled(engine.content(key, 'digest')))!]).toEqual([7]);
  });
});
