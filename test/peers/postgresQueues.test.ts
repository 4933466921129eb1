/** Two engines that share the queues of one PostgreSQL store. */
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { Engine } from '../../src/engine/engine.js';
import type { OutboxItem } from '../../src/engine/format.js';
import type { Outcome } from '../../src/engine/outbox/owed.js';
import { systemClock as clock } from '../../src/platform/clock.js';
import { silentLog } from '../../src/platform/log.js';
import { systemRandom as random } from '../../src/platform/random.js';
import { procedures } from '../../src/procedures/current.js';
import { messageKey } from '../../src/procedures/keys.js';
import { expectOnceInOrder, groupSds, numbered, sds, textOf } from '../engine/texts.js';
import { ANA, BEN, CY } from '../machines/facts.js';
import { afterThisTest, serve } from '../store/fixtures.js';
import { freshIds } from '../support/octets.js';
import { sql, startPostgres, type Postgres } from '../support/postgres.js';
import { pause, waitFor } from '../support/waitFor.js';

let postgres: Postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.close());

async function twoNodes() {
  const url = await postgres.createDatabase();
  const ben = {
    arrived: [] as string[],
    others: [] as string[],
    tries: 0,
    answer: (_: string): number | undefined => (void _, 200),
  };
  const errors: unknown[] = [];
  const silent = new Map<string, (outcome: Outcome) => void>();
  const carrier = {
    laneOf: () => 'hop',
    abandon: ({ callId }: OutboxItem) => silent.get(callId)?.({ status: 408, reason: '' }),
    carry(item: OutboxItem) {
      const status = item.to === BEN ? (ben.tries++, ben.answer(textOf(item))) : 200;
      if (status === 200) (item.to === BEN ? ben.arrived : ben.others).push(textOf(item));
      return new Promise<Outcome>((resolve) =>
        status ? resolve({ status, reason: '' }) : silent.set(item.callId, resolve),
      );
    },
  };
  const start = async () => {
    const log = { ...silentLog, error: (fields: object) => void errors.push(fields) };
    const store = await serve(url);
    const engine = new Engine({ procedures, store, clock, random, log, carrier, mostWaiting: 10_000 });
    engine.start();
    const stop = () => engine.stop(0).then(() => store.close());
    afterThisTest(stop);
    return { engine, stop };
  };
  const nodes = [await start(), await start()] as const;
  let turn = 0;
  /** Each through the other node than the one before. */
  async function send(texts: string[], options = {}) {
    for (const text of texts) {
      const input = { instance: 'sdsRelay', event: sds(text, options) };
      await nodes[turn++ % 2]!.engine.submit({ key: messageKey(freshIds()), input });
    }
  }
  const rowsLeft = async () =>
    (
      await sql(
        url,
        'SELECT 1 FROM mcdata.outbox UNION ALL SELECT 1 FROM mcdata.away UNION ALL SELECT 1 FROM mcdata.backlog',
      )
    ).length;
  async function drained() {
    await waitFor('the queues to be empty', async () => errors.length > 0 || (await rowsLeft()) === 0);
    expect(errors).toEqual([]);
  }
  return { nodes, ben, send, drained };
}

it('keeps the order of each sender, whichever node accepts', async () => {
  const { ben, send, drained } = await twoNodes();
  await Promise.all([ANA, CY].map((from) => send(numbered(60, from), { from })));
  await drained();
  for (const from of [ANA, CY]) expectOnceInOrder(ben.arrived, numbered(60, from));
});

it("keeps a group's order while its large fan-outs are written in slices", async () => {
  const { nodes, ben, drained } = await twoNodes();
  // Members are served in the order of their IDs, so Ben is in the last slice.
  const crowd = numbered(3 * procedures.sliceSize, 'sip:a').map((user) => `${user}@mcdata.example`);
  for (const [index, text] of numbered(6).entries()) {
    const input = { instance: 'sdsRelay', event: groupSds(text, index % 3 === 0 ? [...crowd, BEN] : [BEN]) };
    await nodes[index % 2]!.engine.submit({ key: messageKey(freshIds()), input });
  }
  await drained();
  expect(ben.arrived).toEqual(numbered(6));
  expect(ben.others).toHaveLength(2 * crowd.length);
});

it('holds a queue that the other node delivers when the first has gone', async () => {
  const { nodes, ben, send, drained } = await twoNodes();
  ben.answer = (text) => (void text, 480);
  await send(numbered(20));
  await nodes[0].stop();
  ben.answer = () => 200;
  nodes[1].engine.hear(BEN);
  await drained();
  expect(ben.arrived).toEqual(numbered(20));
});

it('repeats an unanswered request when another node hears its recipient', async () => {
  const { nodes, ben, send, drained } = await twoNodes();
  ben.answer = () => undefined;
  await send(['1', '2']);
  await pause(500);
  ben.answer = () => 200;
  nodes[1].engine.hear(BEN);
  await drained();
  expect(ben.arrived).toEqual(['1', '2']);
});

it('lets a failing request step aside, and reports it after its last try', async () => {
  const { ben, send, drained } = await twoNodes();
  ben.answer = (text) => (text === 'bad' ? 500 : 200);
  await send(['bad', '1', '2'], { delivery: 7000 });
  await drained();
  expect([ben.arrived, ben.others]).toEqual([['1', '2'], ['UNDELIVERED bad']]);
});
