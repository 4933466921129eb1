import { soundContent, toJournalRow, type StoredContent, type StoredRow } from '../journal.js';
import { keyHash } from '../keyHash.js';
import type { Counts, FeedRow, JournalRow, Page, Query, RecordKey, StoreReader, Summary, Troubles } from '../store.js';
import { LAST_CHARACTER, NAME, summaryColumns, toSummary, toTroubles, TROUBLES } from '../summary.js';
import type { SummaryRow, TroublesRow } from '../summary.js';
import { storable, texts } from './arrays.js';
import { MIGRATIONS } from './schema.js';
import { search } from './search.js';
import type { Servers } from './servers.js';
import { Session } from './session.js';

const BY_KEY = 'key_hash = $1 AND key = $2';
const OF_RECORD = `record = (SELECT id FROM records WHERE ${BY_KEY})`;
const CONTENT_COLUMNS = 'content_checksum AS "contentChecksum", content';

/** Counting takes a scan. Past this many rows, PostgreSQL's own estimate is used. */
const EXACT_COUNT_LIMIT = 100_000;

function countOf(table: string, primaryKey: string): string {
  return `(
    SELECT CASE WHEN count(*) < ${EXACT_COUNT_LIMIT} THEN count(*)
      ELSE greatest(count(*), (SELECT reltuples::bigint FROM pg_class WHERE oid = '${table}'::regclass)) END
    FROM (SELECT FROM ${table} ORDER BY ${primaryKey} LIMIT ${EXACT_COUNT_LIMIT}) AS counted
  ) AS ${table}`;
}

const COUNTS = `SELECT ${countOf('records', 'id')}, ${countOf('outbox', 'id')}, ${countOf('feed', 'cursor')},
  (SELECT count(*) FROM records WHERE set_aside IS NOT NULL) AS "setAside"`;

export class PostgresReader implements StoreReader {
  /** The short reads that messages wait for. */
  protected readonly serving: Session;
  /** Searches and histories, which must not delay them. */
  private readonly inspecting: Session;

  constructor(
    servers: Servers,
    private readonly format = MIGRATIONS.length,
  ) {
    this.serving = new Session(servers);
    this.inspecting = new Session(servers);
  }

  search(query: Query): Promise<Page> {
    return search(this.inspecting, query, this.format);
  }

  async summary(key: RecordKey): Promise<Summary | undefined> {
    const [row] = await this.serving.query<SummaryRow>({
      name: 'summary',
      text: `SELECT ${summaryColumns(this.format)} FROM records WHERE ${BY_KEY}`,
      values: [keyHash(key), storable(key)],
    });
    return row && toSummary(row);
  }

  keys(afterId: number, limit: number): Promise<{ id: number; key: RecordKey }[]> {
    return this.inspecting.query({
      text: 'SELECT id, key FROM records WHERE id > $1 ORDER BY id LIMIT $2',
      values: [afterId, limit],
    });
  }

  async names(prefix: string, after: RecordKey, limit: number): Promise<RecordKey[]> {
    const name = `${NAME} COLLATE "C"`;
    const rows = await this.inspecting.query<{ key: RecordKey }>({
      text: `SELECT key FROM records WHERE service IS NULL AND ${name} >= $1 AND ${name} < $2 AND ${name} > $3
        ORDER BY ${name} LIMIT $4`,
      values: [...[prefix, prefix + LAST_CHARACTER, after].map(storable), limit],
    });
    return rows.map(({ key }) => key);
  }

  async owedTo(recipients: readonly string[]): Promise<number[]> {
    if (this.format === 1) return recipients.map(() => 0);
    const rows = await this.inspecting.query<{ owed: number }>({
      text: `SELECT (SELECT count(*) FROM outbox WHERE recipient = who COLLATE "C") AS owed
        FROM unnest($1::text[]) WITH ORDINALITY AS given (who, place) ORDER BY place`,
      values: [texts(recipients)],
    });
    return rows.map(({ owed }) => owed);
  }

  async troubles(): Promise<Troubles> {
    const [row] = await this.inspecting.query<TroublesRow>({ text: TROUBLES });
    return toTroubles(row as TroublesRow);
  }

  async readJournal(
    key: RecordKey,
    page: { afterSeq: number; limit: number; content: boolean },
  ): Promise<JournalRow[]> {
    const rows = await this.inspecting.query<StoredRow>({
      text: `SELECT seq, checksum, entry, snapshot ${page.content ? `, ${CONTENT_COLUMNS}` : ''}
        FROM journal WHERE ${OF_RECORD} AND seq > $3 ORDER BY seq LIMIT $4`,
      values: [keyHash(key), storable(key), page.afterSeq, page.limit],
    });
    return rows.map(toJournalRow);
  }

  async readContent(key: RecordKey, seq: number): Promise<Uint8Array | undefined> {
    const [row] = await this.serving.query<StoredContent>({
      name: 'content',
      text: `SELECT ${CONTENT_COLUMNS} FROM journal WHERE ${OF_RECORD} AND seq = $3`,
      values: [keyHash(key), storable(key), seq],
    });
    return soundContent(row);
  }

  readFeed(afterCursor: number, limit: number): Promise<FeedRow[]> {
    return this.serving.query({
      name: 'feed',
      text: 'SELECT cursor, key, name, item FROM feed WHERE cursor > $1 ORDER BY cursor LIMIT $2',
      values: [afterCursor, limit],
    });
  }

  async lastCursor(): Promise<number> {
    const [head] = await this.serving.query<{ cursor: number }>({ text: 'SELECT cursor FROM feed_head' });
    return head?.cursor ?? 0;
  }

  async counts(): Promise<Counts> {
    const [counts] = await this.inspecting.query<Counts>({ text: COUNTS });
    return counts as Counts;
  }

  async close(): Promise<void> {
    await Promise.all([this.serving.close(), this.inspecting.close()]);
  }
}
