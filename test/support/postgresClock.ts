import { jest } from '@jest/globals';
import pg from 'pg';
import { sql } from './postgres.js';
import { cleanUp } from './site.js';

/**
 * Deadlines and leases run on the database's clock, which a test cannot set. So the statements of this process read a
 * shifted one, by which the database started long ago.
 */
export async function ownClock(url: string) {
  await sql(
    url,
    `CREATE TABLE public.shift AS SELECT 0::bigint AS ms;
     CREATE FUNCTION public.shifted_time() RETURNS timestamptz STABLE LANGUAGE sql
       AS $$ SELECT statement_timestamp() + ms * interval '1 millisecond' FROM public.shift $$`,
  );
  const shifted = (text: string) =>
    text
      .replaceAll('statement_timestamp()', 'public.shifted_time()')
      .replaceAll('pg_postmaster_start_time()', 'to_timestamp(0)');
  const query = pg.Client.prototype.query as (statement: pg.QueryConfig) => Promise<pg.QueryResult>;
  const spy = jest.spyOn(pg.Client.prototype, 'query').mockImplementation(function (
    this: pg.Client,
    given: string | pg.QueryConfig,
  ) {
    const statement = typeof given === 'string' ? { text: given } : given;
    return query.call(this, { ...statement, text: shifted(statement.text) });
  } as never);
  cleanUp(() => spy.mockRestore());
  return (ms: number) => sql(url, `UPDATE public.shift SET ms = ${ms}`);
}
