/** Compares a recorded snapshot with a replayed one, and puts any difference in words. */
import { pack, saveRecord, unpack } from '../../engine/format.js';
import type { RecordState } from '../../engine/record.js';
import { json } from '../printing.js';
import type { Difference } from '../story/story.js';

const LONGEST_VALUE = 2000;

const isBranch = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null;

const own = (branch: Record<string, unknown>, key: string): unknown =>
  Object.hasOwn(branch, key) ? branch[key] : undefined;

/** The order of an object's keys is no difference: it changes when a snapshot is restored. */
function firstDifference(recorded: unknown, replayed: unknown, where: string): Omit<Difference, 'seq'> | undefined {
  if (!isBranch(recorded) || !isBranch(replayed) || Array.isArray(recorded) !== Array.isArray(replayed)) {
    return Object.is(recorded, replayed) ? undefined : { where, recorded, replayed };
  }
  for (const key of new Set([...Object.keys(recorded), ...Object.keys(replayed)])) {
    const difference = firstDifference(own(recorded, key), own(replayed, key), `${where}.${key}`);
    if (difference) return difference;
  }
  return undefined;
}

function asStored(record: RecordState): unknown {
  const saved = saveRecord(record);
  return unpack(pack({ ...saved, instances: Object.fromEntries(saved.instances) }));
}

export function snapshotDifference(recorded: RecordState, replayed: RecordState): Difference | undefined {
  const difference = firstDifference(asStored(recorded), asStored(replayed), 'snapshot');
  return difference && { seq: recorded.seq, ...difference };
}

export function differenceLines({ seq, where, recorded, replayed, error }: Difference): string[] {
  const shown = (value: unknown): string => json(value).slice(0, LONGEST_VALUE);
  return [
    `Step ${seq} differs in ${where}:`,
    `  recorded: ${shown(recorded)}`,
    `  replayed: ${error === undefined ? shown(replayed) : `nothing, because ${error}`}`,
  ];
}

/** For the end of a story or a replay that went on past the difference. */
export const differenceNotice = (difference: Difference, isWhatIf = false): string[] => [
  `Today's machines do not do what was recorded. ${isWhatIf ? 'This what-if is their work.' : 'The numbered steps above are the record.'}`,
  ...differenceLines(difference),
];
