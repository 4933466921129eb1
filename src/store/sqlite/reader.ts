import type { Database, Statement } from 'better-sqlite3';
import { soundContent, toJournalRow, type StoredContent, type StoredRow } from '../journal.js';
import type { Counts, FeedRow, JournalRow, Page, Query, RecordKey, StoreReader, Summary, Troubles } from '../store.js';
import { LAST_CHARACTER, NAME, summaryColumns, toSummary, toTroubles, TROUBLES } from '../summary.js';
import type { SummaryRow, TroublesRow } from '../summary.js';
import { keyHash } from '../keyHash.js';
import { RECORD_BY_KEY } from './keyIndex.js';
import { search } from './search.js';

const OF_RECORD = `record = (SELECT id FROM ${RECORD_BY_KEY})`;
const CONTENT_COLUMNS = 'content_checksum AS contentChecksum, content';

/** SQLite answers at once. This gives its answer, or its error, the form that the interface has. */
export function promised<Result>(work: () => Result): Promise<Result> {
  return new Promise((resolve) => resolve(work()));
}

export class SqliteReader implements StoreReader {
  private readonly statements = new Map<string, Statement>();

  private readonly format: number;

  constructor(protected readonly database: Database) {
    this.format = database.pragma('user_version', { simple: true }) as number;
  }

  search(query: Query): Promise<Page> {
    return promised(() => search(this.database, query, this.format));
  }

  async summary(key: RecordKey): Promise<Summary | undefined> {
    const sql = `SELECT ${summaryColumns(this.format)} FROM ${RECORD_BY_KEY}`;
    const [row] = await this.select<SummaryRow>(sql, keyHash(key), key);
    return row && toSummary(row);
  }

  keys(afterId: number, limit: number): Promise<{ id: number; key: RecordKey }[]> {
    return this.select('SELECT id, key FROM records WHERE id > ? ORDER BY id LIMIT ?', afterId, limit);
  }

  async names(prefix: string, after: RecordKey, limit: number): Promise<RecordKey[]> {
    const sql = `SELECT key FROM records WHERE service IS NULL AND ${NAME} >= max(?, ?) AND ${NAME} < ? AND key <> ?
      ORDER BY ${NAME} LIMIT ?`;
    const rows = await this.select<{ key: RecordKey }>(sql, prefix, after, prefix + LAST_CHARACTER, after, limit);
    return rows.map(({ key }) => key);
  }

  async owedTo(recipients: readonly string[]): Promise<number[]> {
    if (this.format === 1) return recipients.map(() => 0);
    const sql = 'SELECT (SELECT count(*) FROM outbox WHERE recipient = value) AS owed FROM json_each(?) ORDER BY key';
    return (await this.select<{ owed: number }>(sql, JSON.stringify(recipients))).map(({ owed }) => owed);
  }

  async troubles(): Promise<Troubles> {
    const [row] = await this.select<TroublesRow>(TROUBLES);
    return toTroubles(row as TroublesRow);
  }

  async readJournal(
    key: RecordKey,
    page: { afterSeq: number; limit: number; content: boolean },
  ): Promise<JournalRow[]> {
    const sql = `SELECT seq, checksum, entry, snapshot ${page.content ? `, ${CONTENT_COLUMNS}` : ''}
      FROM journal WHERE ${OF_RECORD} AND seq > ? ORDER BY seq LIMIT ?`;
    const rows = await this.select<StoredRow>(sql, keyHash(key), key, page.afterSeq, page.limit);
    return rows.map(toJournalRow);
  }

  async readContent(key: RecordKey, seq: number): Promise<Uint8Array | undefined> {
    const sql = `SELECT ${CONTENT_COLUMNS} FROM journal WHERE ${OF_RECORD} AND seq = ?`;
    const [row] = await this.select<StoredContent>(sql, keyHash(key), key, seq);
    return soundContent(row);
  }

  readFeed(afterCursor: number, limit: number): Promise<FeedRow[]> {
    const sql = 'SELECT cursor, key, name, item FROM feed WHERE cursor > ? ORDER BY cursor LIMIT ?';
    return this.select(sql, afterCursor, limit);
  }

  async lastCursor(): Promise<number> {
    const [tally] = await this.select<{ cursor: number }>('SELECT last_cursor AS cursor FROM tally');
    return tally?.cursor ?? 0;
  }

  async counts(): Promise<Counts> {
    const [counts] = await this.select<Counts>(
      'SELECT records, outbox, feed, (SELECT count(*) FROM records WHERE set_aside IS NOT NULL) AS setAside FROM tally',
    );
    return counts as Counts;
  }

  close(): Promise<void> {
    return promised(() => void this.database.close());
  }

  protected select<Row>(sql: string, ...parameters: unknown[]): Promise<Row[]> {
    return promised(() => this.all(sql, ...parameters));
  }

  protected all<Row>(sql: string, ...parameters: unknown[]): Row[] {
    let statement = this.statements.get(sql);
    if (!statement) this.statements.set(sql, (statement = this.database.prepare(sql)));
    return statement.all(...parameters) as Row[];
  }
}
