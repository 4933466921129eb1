import { afterAll, beforeAll, it } from '@jest/globals';
import { findsAndClears } from '../http/operatorTools.js';
import { startPostgres, type Postgres } from '../support/postgres.js';

let postgres: Postgres;
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => postgres.close());

it('an operator finds and clears messages on PostgreSQL', async () =>
  findsAndClears({ store: await postgres.createDatabase() }));
