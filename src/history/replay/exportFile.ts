/** An export: one record's journal and snapshots, as the store holds them, in one MessagePack map. */
import { crc32 } from 'node:zlib';
import { FormatError, pack, unpack } from '../../engine/format.js';
import type { JournalRow, Summary } from '../../store/store.js';
import { rowsOf, type Journal } from '../journal.js';

/** Raise it with any change to the file, and teach `readExport` the formats before it. */
const EXPORT_FORMAT = 1;
const KIND = 'mcdata-export';
/** What follows the map's one-octet header, in every format. */
const SIGNATURE = Buffer.from(pack({ kind: KIND }).subarray(1));
/** The last value of the map is a CRC-32 of all the octets before it. */
const CHECKSUM_OCTETS = 4;

export interface Export {
  exportedAt: number;
  summary: Summary;
  /** By rising number. */
  rows: JournalRow[];
}

const bufferOf = (octets: Uint8Array): Buffer => Buffer.from(octets.buffer, octets.byteOffset, octets.length);

export function writeExport(exported: Export): Buffer {
  const file = bufferOf(
    pack({ kind: KIND, format: EXPORT_FORMAT, ...exported, checksum: new Uint8Array(CHECKSUM_OCTETS) }),
  );
  file.writeUInt32BE(crc32(file.subarray(0, -CHECKSUM_OCTETS)), file.length - CHECKSUM_OCTETS);
  return file;
}

/** With content only if the journal was opened with it. */
export async function exportJournal(journal: Journal, exportedAt: number): Promise<Buffer> {
  const rows: JournalRow[] = [];
  for await (const row of rowsOf(journal)) rows.push(row);
  return writeExport({ exportedAt, summary: journal.summary, rows });
}

export const isExport = (octets: Uint8Array): boolean => SIGNATURE.equals(octets.subarray(1, 1 + SIGNATURE.length));

type Check = (value: unknown) => boolean;

const text: Check = (value) => typeof value === 'string';
const flag: Check = (value) => typeof value === 'boolean';
const binary: Check = (value) => ArrayBuffer.isView(value);
const whole: Check = (value) => Number.isSafeInteger(value) && (value as number) >= 0;
const time: Check = (value) => typeof value === 'number' && !Number.isNaN(new Date(value).getTime());
const optional =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value);
const fields =
  (checks: Record<string, Check>): Check =>
  (value) =>
    typeof value === 'object' &&
    value !== null &&
    Object.entries(checks).every(([name, check]) => check((value as Record<string, unknown>)[name]));

const isRow = fields({ seq: whole, entry: binary, snapshot: optional(binary), content: optional(binary) });

const isWhole = fields({
  exportedAt: time,
  rows: (rows) => Array.isArray(rows) && rows.every(isRow),
  summary: fields({
    ...{ key: text, machine: text, state: text, seq: whole, createdAt: time, updatedAt: time },
    ...{ dueAt: optional((value) => typeof value === 'number'), setAside: optional(text) },
    description: optional(fields({ service: text, sender: text, target: text, isGroup: flag })),
  }),
});

const damaged = (how: string): FormatError => new FormatError(`the export is damaged: ${how}`);

function unpackFile(file: Buffer): { format?: unknown } {
  try {
    return unpack(file) as object;
  } catch {
    throw damaged('it is cut short, or its octets were changed');
  }
}

/** Throws a FormatError. */
export function readExport(octets: Uint8Array): Export {
  if (!isExport(octets)) throw new FormatError('this is not a file that "mcdata export" wrote');
  const file = bufferOf(octets);
  const value = unpackFile(file);
  if (typeof value.format === 'number' && value.format > EXPORT_FORMAT) {
    throw new FormatError(
      `the export has format ${value.format}, and this release reads ${EXPORT_FORMAT}: use a newer release`,
    );
  }
  if (crc32(file.subarray(0, -CHECKSUM_OCTETS)) !== file.readUInt32BE(file.length - CHECKSUM_OCTETS)) {
    throw damaged('it fails its checksum');
  }
  if (value.format !== EXPORT_FORMAT || !isWhole(value)) throw damaged('a field is missing, or is of the wrong type');
  const { exportedAt, summary, rows } = value as Export;
  if (rows.some(({ seq }, index) => seq <= (rows[index - 1]?.seq ?? 0))) throw damaged('its steps are out of order');
  return { exportedAt, summary, rows };
}
