/** For `mcdata decode`: what a stored snapshot or an exported file holds. */
import { decodeSnapshot, FormatError } from '../engine/format.js';
import type { RecordState } from '../engine/record.js';
import { stateOf, timerName } from '../engine/statechart.js';
import { UserError } from '../platform/errors.js';
import { isExport, readExport, type Export } from './exportFile.js';
import { snapshotOf } from './player.js';
import { dateTime, json } from './printing.js';
import { count } from './wording.js';

/** A map of up to 15 entries, the first of which is named `format`. */
const SNAPSHOT_START = /^[\x80-\x8f]\xa6format/;

function explainRecord({ seq, instances, timers, pending }: RecordState): string[] {
  return [
    `Snapshot after step ${seq}, with ${count(pending.size, 'request')} owed`,
    ...[...instances].flatMap(([instance, snapshot]) => [
      `  ${instance} (version ${snapshot.machine.version}): ${stateOf(snapshot)}`,
      ...Object.entries((snapshot.context as object | null) ?? {}).map(
        ([name, value]) => `    ${name}: ${json(value)}`,
      ),
    ]),
    ...Array.from(
      timers.values(),
      ({ instance, id, dueAt }) => `  timer ${timerName(id)} of ${instance}: due ${dateTime(dueAt)} UTC`,
    ),
  ];
}

function explainExport({ summary, rows, exportedAt }: Export): string[] {
  const saved = rows.filter(({ snapshot }) => snapshot);
  const newest = saved.at(-1);
  return [
    `Export of ${summary.key}, made ${dateTime(exportedAt)} UTC`,
    `  ${count(rows.length, 'step')}, ${rows.some(({ content }) => content) ? 'with' : 'without'} message content`,
    `  snapshots after steps: ${saved.map(({ seq }) => seq).join(', ')}`,
    ...(newest ? explainRecord(snapshotOf(newest)) : []),
  ];
}

/** Undefined for octets that are neither. */
export function explainSaved(octets: Uint8Array): string[] | undefined {
  try {
    if (isExport(octets)) return explainExport(readExport(octets));
    return SNAPSHOT_START.test(String.fromCharCode(...octets.subarray(0, 8)))
      ? explainRecord(decodeSnapshot(octets))
      : undefined;
  } catch (error) {
    throw error instanceof FormatError ? new UserError(error.message) : error;
  }
}
