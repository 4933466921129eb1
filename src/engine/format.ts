/** What the engine stores, in MessagePack: snapshots of records, journal entries and outbox items. */
import { Decoder, Encoder } from '@msgpack/msgpack';
import type { Delivery } from '../../machines/vocabulary/requests.js';
import { messageOf } from '../platform/errors.js';
import type { RecordKey } from '../store/store.js';
import type { MachineSet } from './machineSet.js';
import type { RecordState, Timer } from './record.js';
import { save, type SavedSnapshot } from './statechart.js';
import type { Input, Result } from './step.js';

/** Raise it with any change to `SavedRecord`, and teach `decodeSnapshot` the formats before it. */
export const SNAPSHOT_FORMAT = 1;

export interface Entry extends Input {
  at: number;
  results: Result[];
  /** Of the machines that took part. Version 1 is left out. */
  versions?: Record<string, string>;
}

export interface SavedRecord {
  format: number;
  seq: number;
  instances: [string, SavedSnapshot][];
  timers: Timer[];
  pending: number[];
  sent: number;
  contents: [string, number][];
}

export interface OutboxItem extends Delivery {
  key: RecordKey;
  number: number;
  /** When it was asked for. Absent in format 1. */
  owedSince?: number;
  /** Set in a row that stands for these recipients, numbered from `number` on. `fanOut` counts those of all slices. */
  slice?: { recipients: string[]; fanOut: number };
}

/** Stored octets that this release cannot use. */
export class FormatError extends Error {
  override readonly name = 'FormatError';
}

const encoder = new Encoder({ ignoreUndefined: true });

/** Copied into Node's buffer pool: memory of its own, as `encode` gives, costs more than the encoding. */
export const pack = (value: unknown): Uint8Array => Buffer.from(encoder.encodeSharedRef(value));

/** An array header can promise any length, so none may be longer than the octets that hold it. */
export function unpack(octets: Uint8Array): unknown {
  try {
    return new Decoder({ maxArrayLength: octets.length, maxMapLength: octets.length }).decode(octets);
  } catch (error) {
    throw new FormatError(`not MessagePack: ${messageOf(error)}`);
  }
}

type Fields = Record<string, 'number' | 'string' | 'object' | 'array'>;

function hasFields(value: unknown, fields: Fields): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return Object.entries(fields).every(([name, kind]) => {
    const field = (value as Record<string, unknown>)[name];
    return kind === 'array' ? Array.isArray(field) : typeof field === kind && field !== null;
  });
}

function unpackAs(what: string, octets: Uint8Array, fields: Fields): unknown {
  const value = unpack(octets);
  if (!hasFields(value, fields)) throw new FormatError(`not ${what}`);
  return value;
}

/** As it was recorded. `MachineSet.upgradeEntry` puts it in today's names. */
export function decodeEntry(octets: Uint8Array): Entry {
  const fields = { at: 'number', instance: 'string', event: 'object', results: 'array' } as const;
  const entry = unpackAs('a journal entry', octets, fields) as Entry;
  if (!hasFields(entry.event, { type: 'string' })) throw new FormatError('a journal entry has no event type');
  return entry;
}

export function decodeOutboxItem(octets: Uint8Array): OutboxItem {
  const fields = { key: 'string', number: 'number', owner: 'string', to: 'string', request: 'object' } as const;
  return unpackAs('an outbox item', octets, fields) as OutboxItem;
}

export function saveRecord({ seq, instances, timers, pending, sent, contents }: RecordState): SavedRecord {
  return {
    format: SNAPSHOT_FORMAT,
    seq,
    instances: Array.from(instances, ([instance, snapshot]) => [instance, save(snapshot)]),
    timers: [...timers.values()],
    pending: [...pending],
    sent,
    contents: [...contents],
  };
}

export const encodeSnapshot = (record: RecordState): Uint8Array => pack(saveRecord(record));

/** Migrates what earlier versions of the machines saved. */
export function decodeSnapshot(octets: Uint8Array, machines: MachineSet): RecordState {
  const saved = unpackAs('a snapshot', octets, { format: 'number' }) as SavedRecord;
  if (saved.format !== SNAPSHOT_FORMAT) {
    throw new FormatError(`the snapshot has format ${saved.format}, and this release reads ${SNAPSHOT_FORMAT}`);
  }
  const isWhole =
    hasFields(saved, { seq: 'number', sent: 'number', instances: 'array', timers: 'array', pending: 'array' }) &&
    saved.timers.every((timer) => hasFields(timer, { instance: 'string', id: 'string', dueAt: 'number' }));
  if (!isWhole) throw new FormatError('the snapshot is incomplete');
  try {
    return {
      machines,
      seq: saved.seq,
      ...machines.restore(saved),
      pending: new Set(saved.pending),
      sent: saved.sent,
      contents: new Map(saved.contents),
    };
  } catch (error) {
    throw new FormatError(`the snapshot cannot be restored: ${messageOf(error)}`);
  }
}
