import type { Database, Statement } from 'better-sqlite3';
import { staleWrite, storedDueAt } from '../changes.js';
import { contentChecksum, newestSnapshotSeq, rowChecksum } from '../journal.js';
import type { Changes, Committed, RecordWrite } from '../store.js';
import { keyHash } from '../keyHash.js';
import { storedCounts } from '../summary.js';
import { prepareKeyIndex, RECORD_BY_KEY } from './keyIndex.js';
import { prepareOutbox } from './outbox.js';

interface Tally {
  lastRecord: number;
  lastCursor: number;
  records: number;
  outbox: number;
  feed: number;
}

/** Records ever created, and records ever deleted. */
function keyChanges({ lastRecord, records }: Tally): number {
  return lastRecord + (lastRecord - records);
}

export type Commit = (changes: Changes, now: number) => Committed;

/** Applies changes in one transaction. */
export function prepareCommit(database: Database): Commit {
  const sql = prepareStatements(database);
  const keys = prepareKeyIndex(database);
  const changeOutbox = prepareOutbox(database);

  function create(write: RecordWrite, id: number, now: number): void {
    const { key, rows, description } = write;
    sql.insertRecord.run(
      id,
      key,
      rows.at(-1)?.seq,
      newestSnapshotSeq(rows),
      storedDueAt(write.dueAt),
      now,
      now,
      write.machine,
      write.state,
      write.progress?.outcome,
      storedCounts(write.progress),
      description?.service,
      description?.sender,
      description?.target,
      description && Number(description.isGroup),
    );
  }

  function update(write: RecordWrite, id: number, now: number): void {
    const { rows, description } = write;
    const { changes } = sql.updateRecord.run(
      rows.length,
      newestSnapshotSeq(rows),
      storedDueAt(write.dueAt),
      rows.length > 0 ? now : null,
      write.machine,
      write.state,
      write.progress?.outcome,
      storedCounts(write.progress),
      id,
      rows[0]?.seq,
    );
    if (changes === 0) throw staleWrite(write.key);
    if (!description) return;
    sql.describe.run(description.service, description.sender, description.target, Number(description.isGroup), id);
  }

  function writeRecord(write: RecordWrite, tally: Tally, now: number): number {
    const id = write.id ?? ++tally.lastRecord;
    if (write.id === undefined) {
      create(write, id, now);
      keys.add(write.key, id);
      tally.records++;
    } else {
      update(write, id, now);
    }
    for (const { seq, entry, snapshot, content } of write.rows) {
      sql.append.run(id, seq, rowChecksum(seq, entry, snapshot), entry, snapshot, contentChecksum(content), content);
    }
    for (const member of write.members ?? []) sql.addMember.run(id, member);
    if (write.trimBefore !== undefined) sql.trim.run(id, write.trimBefore);
    return id;
  }

  return database.transaction((changes: Changes, now: number): Committed => {
    const tally = sql.takeTally.get() as Tally;
    const keyChangesBefore = keyChanges(tally);
    const recordIds = changes.writes.map((write) => writeRecord(write, tally, now));
    for (const { key, id } of changes.deletions) {
      if (sql.deleteRecord.run(id).changes === 0) continue;
      keys.remove(key, id);
      tally.records--;
      sql.deleteJournal.run(id);
      sql.deleteMembers.run(id);
      if (tally.feed > 0) tally.feed -= sql.deleteFeed.run(key).changes;
    }
    keys.sweep(keyChangesBefore, keyChanges(tally));
    for (const { key, reason } of changes.setAside) sql.setAside.run(reason, now, keyHash(key), key);

    const { growth, ...outbox } = changeOutbox(changes);
    tally.outbox += growth;

    for (const { key, name, item } of changes.feedAdded) {
      const added = sql.addFeed.run(tally.lastCursor + 1, key, name, item).changes;
      tally.lastCursor += added;
      tally.feed += added;
    }
    for (const { key, name } of changes.feedRemoved) tally.feed -= sql.removeFeed.run(key, name).changes;

    sql.writeTally.run(tally);
    return { recordIds, ...outbox };
  });
}

const STATEMENTS = {
  insertRecord: `INSERT INTO records (id, key, seq, snapshot_seq, due_at, created_at, updated_at,
    machine, state, outcome, counts, service, sender, target, is_group) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
  updateRecord: `UPDATE records SET seq = seq + ?, snapshot_seq = coalesce(?, snapshot_seq), due_at = ?,
    updated_at = coalesce(?, updated_at), machine = ?, state = ?, outcome = ?, counts = ?
    WHERE id = ? AND seq = coalesce(? - 1, seq)`,
  describe: 'UPDATE records SET service = ?, sender = ?, target = ?, is_group = ? WHERE id = ? AND service IS NULL',
  append: `INSERT INTO journal (record, seq, checksum, entry, snapshot, content_checksum, content)
    VALUES (?, ?, ?, ?, ?, ?, ?)`,
  addMember: 'INSERT INTO members (record, member) VALUES (?, ?) ON CONFLICT DO NOTHING',
  trim: 'DELETE FROM journal WHERE record = ? AND seq < ?',
  deleteRecord: 'DELETE FROM records WHERE id = ?',
  deleteJournal: 'DELETE FROM journal WHERE record = ?',
  deleteMembers: 'DELETE FROM members WHERE record = ?',
  deleteFeed: 'DELETE FROM feed WHERE key = ?',
  setAside: `UPDATE records SET set_aside = ?, due_at = NULL, updated_at = ? WHERE id = (SELECT id FROM ${RECORD_BY_KEY})`,
  addFeed: 'INSERT INTO feed (cursor, key, name, item) VALUES (?, ?, ?, ?) ON CONFLICT (key, name) DO NOTHING',
  removeFeed: 'DELETE FROM feed WHERE key = ? AND name = ?',
  // A transaction that began by reading could not wait for a repair that is writing.
  takeTally: `UPDATE tally SET records = records
    RETURNING last_record AS lastRecord, last_cursor AS lastCursor, records, outbox, feed`,
  writeTally: `UPDATE tally SET last_record = @lastRecord, last_cursor = @lastCursor,
    records = @records, outbox = @outbox, feed = @feed`,
};

type Statements = Record<keyof typeof STATEMENTS, Statement>;

function prepareStatements(database: Database): Statements {
  const prepared = Object.entries(STATEMENTS).map(([name, text]) => [name, database.prepare(text)]);
  return Object.fromEntries(prepared) as Statements;
}
