/** For `mcdata decode`: what a stored snapshot or an exported file holds. */
import { MEDIA_TYPE } from '../../codec/constants.js';
import { explainBody } from '../../codec/explain.js';
import { decodeSnapshot, FormatError, unpack } from '../../engine/format.js';
import type { RecordState } from '../../engine/record.js';
import { stateOf, timerName } from '../../engine/statechart.js';
import { currentMachines } from '../../procedures/current.js';
import { isExport, readExport, type Export } from '../../history/replay/exportFile.js';
import { atStep, snapshotOf } from '../../history/replay/player.js';
import { dateTime, json } from '../../history/printing.js';
import { count } from '../../history/story/wording.js';
import { messageOf, UserError } from '../../platform/errors.js';
import { printable } from '../../platform/terminal.js';
import type { JournalRow } from '../../store/store.js';
import type { Bodies } from '../../wire/bodies.js';

function explainRecord({ seq, instances, timers, pending }: RecordState): string[] {
  return atStep(seq, () => [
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
  ]);
}

function explainContent({ seq, content }: JournalRow): string[] {
  if (!content) return [];
  try {
    const { signalling, payloads = [] } = unpack(content) as Bodies;
    const lines = [
      ...signalling.flatMap((part) => explainBody(MEDIA_TYPE.signalling, part)),
      ...payloads.flatMap((part) => explainBody(MEDIA_TYPE.payload, part)),
    ];
    return ['', `Content of step ${seq}`, ...lines.map((line) => `  ${line}`)];
  } catch (error) {
    return ['', `Content of step ${seq} cannot be read: ${messageOf(error)}`];
  }
}

function explainExport({ summary, rows, exportedAt }: Export): string[] {
  const saved = rows.filter(({ snapshot }) => snapshot);
  const newest = saved.at(-1);
  return [
    `Export of ${summary.key}, made ${dateTime(exportedAt)} UTC`,
    `  ${count(rows.length, 'step')}, ${rows.some(({ content }) => content) ? 'with' : 'without'} message content`,
    `  snapshots after steps: ${saved.map(({ seq }) => seq).join(', ')}`,
    ...(newest ? ['', ...explainRecord(atStep(newest.seq, () => snapshotOf(newest, currentMachines)))] : []),
    ...rows.flatMap(explainContent),
  ];
}

export function explainSaved(octets: Uint8Array): string[] {
  try {
    return isExport(octets)
      ? explainExport(readExport(octets))
      : explainRecord(decodeSnapshot(octets, currentMachines));
  } catch (error) {
    throw error instanceof FormatError ? new UserError(printable(error.message)) : error;
  }
}
