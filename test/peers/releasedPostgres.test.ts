/** What each release stored on PostgreSQL, carried on by this one. */
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, it } from '@jest/globals';
import { expectFeedToGoOn, expectToGoOn } from '../fixtures/busyGoesOn.js';
import { fixture, FORMATS } from '../fixtures/formats.js';
import { sql, startPostgres, type Postgres } from '../support/postgres.js';
import { ownClock } from '../support/postgresClock.js';

let postgres: Postgres;
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => postgres.close());

it.each(FORMATS)('a PostgreSQL store of %s, with every kind of timer running, goes on whole', async (format) => {
  const url = await postgres.createDatabase();
  await sql(url, readFileSync(fixture(format, 'busy', 'postgres', 'store.sql'), 'utf8'));
  await expectToGoOn(format, { url, shiftClock: await ownClock(url) });
});

it.each(FORMATS)("the gateway's cursor of %s stays good beside a new gateway", async (format) => {
  const url = await postgres.createDatabase();
  await sql(url, readFileSync(fixture(format, 'busy', 'postgres', 'store.sql'), 'utf8'));
  await expectFeedToGoOn(format, 'sip:pilot@lmr.example', { url, shiftClock: await ownClock(url) });
});
