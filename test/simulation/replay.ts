/** Replay equals the live run: each journal, run again from nothing, gives the stored results and snapshots. */
import { isDeepStrictEqual } from 'node:util';
import { decodeEntry, encodeSnapshot, unpack } from '../../src/engine/format.js';
import { emptyRecord } from '../../src/engine/record.js';
import { apply, step } from '../../src/engine/step.js';
import type { History } from './facts.js';

const isSameSnapshot = (one: Uint8Array, other: Uint8Array) =>
  Buffer.compare(one, other) === 0 || isDeepStrictEqual(unpack(Buffer.from(one)), unpack(Buffer.from(other)));

/** The first row at which the two differ. */
export function divergenceOf({ rows }: History) {
  const record = emptyRecord();
  return rows.find(({ seq, entry: octets, snapshot }) => {
    const entry = decodeEntry(octets);
    const taken = step(record, entry, entry.at);
    apply(record, taken);
    if (record.seq !== seq || JSON.stringify(taken.results) !== JSON.stringify(entry.results)) return true;
    return snapshot !== null && !isSameSnapshot(encodeSnapshot(record), snapshot);
  });
}
