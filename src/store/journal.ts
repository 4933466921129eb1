/** Journal rows as both databases keep them: with checksums, so that damage is noticed and stays with its record. */
import { crc32 } from 'node:zlib';
import type { Found, JournalRow, Version } from './store.js';

export interface StoredRow {
  seq: number;
  checksum: number;
  entry: Uint8Array;
  snapshot: Uint8Array | null;
  contentChecksum?: number | null;
  content?: Uint8Array | null;
}

export interface StoredContent {
  contentChecksum: number | null;
  content: Uint8Array | null;
}

/** Where a record's journal stands. */
export interface Head {
  id: number;
  seq: number;
  snapshotSeq: number;
}

/** Signed, to fit a four-octet column. The number of the row is covered too. */
export function rowChecksum(seq: number, entry: Uint8Array, snapshot: Uint8Array | null | undefined): number {
  const sum = extend(seq >>> 0, entry);
  return (snapshot ? extend(sum, snapshot) : sum) | 0;
}

/** Content has its own checksum because it is read on its own. */
export function contentChecksum(content: Uint8Array | null | undefined): number | null {
  return content ? extend(0, content) | 0 : null;
}

/** zlib starts afresh when given an empty buffer that has no memory behind it. */
function extend(sum: number, octets: Uint8Array): number {
  return octets.length === 0 ? sum : crc32(octets, sum);
}

export function soundContent(stored: StoredContent | undefined): Uint8Array | undefined {
  return stored?.content && contentChecksum(stored.content) === stored.contentChecksum ? stored.content : undefined;
}

export function toJournalRow(stored: StoredRow): JournalRow {
  const { seq, entry, snapshot, content } = stored;
  const row: JournalRow = { seq, entry };
  if (snapshot) row.snapshot = snapshot;
  if (content) row.content = content;
  const contentIsSound = contentChecksum(content) === (stored.contentChecksum ?? null);
  if (!contentIsSound || rowChecksum(seq, entry, snapshot) !== stored.checksum) row.damaged = true;
  return row;
}

export function newestSnapshotSeq(rows: readonly JournalRow[]): number | null {
  return rows.findLast((row) => row.snapshot !== undefined)?.seq ?? null;
}

/** A cached version is worth catching up only if it is of this record and no snapshot has been taken since. */
function continues(head: Head, cached: Version | undefined): cached is Version {
  return cached?.id === head.id && cached.seq >= head.snapshotSeq && cached.seq <= head.seq;
}

/** What brings `cached` up to `head`. `readFrom` gives the record's rows from a number on. */
export function catchUp(head: Head, cached: Version | undefined, readFrom: (seq: number) => StoredRow[]): Found {
  const isWhole = !continues(head, cached);
  const first = isWhole ? head.snapshotSeq : cached.seq + 1;
  if (!isWhole && first > head.seq) return { kind: 'current' };

  const rows = readFrom(first).map(toJournalRow);
  for (let seq = first; seq <= head.seq; seq++) {
    const row = rows[seq - first];
    if (row?.seq !== seq) return { kind: 'damaged', reason: `journal row ${seq} is missing` };
    if (row.damaged) return { kind: 'damaged', reason: `journal row ${seq} fails its checksum` };
  }
  if (rows.at(-1)?.seq !== head.seq) return { kind: 'damaged', reason: `the journal does not end at row ${head.seq}` };
  return isWhole ? { kind: 'whole', id: head.id, rows } : { kind: 'newer', rows };
}
