/** Whatever a snapshot or an exported file holds, each reader gives a value or its own kind of error. */
import { beforeAll, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { explainSaved } from '../../../src/cli/decode/decodeSaved.js';
import { replayLines } from '../../../src/cli/history/replayText.js';
import { decodeSnapshot, pack, unpack } from '../../../src/engine/format.js';
import { currentMachines } from '../../../src/procedures/current.js';
import { readExport } from '../../../src/history/replay/exportFile.js';
import { replay } from '../../../src/history/index.js';
import { InspectEvents } from '../../../src/history/replay/inspectEvents.js';
import { journalOf } from '../../../src/history/journal.js';
import { Stories } from '../../../src/history/story/stories.js';
import { fuzzOptions } from '../../support/fuzz.js';
import { groupScene, rewritten } from '../scene.js';

const TIMEOUT_MS = 60_000 + fuzzOptions.numRuns * 50;

let file: Buffer;
let snapshot: Uint8Array;
beforeAll(async () => {
  const { ids, exported } = await groupScene();
  file = await exported(ids);
  snapshot = readExport(file).rows.findLast((row) => row.snapshot)!.snapshot!;
});

async function valueOr(name: string, read: () => unknown) {
  try {
    await read();
  } catch (error) {
    if ((error as Error).name !== name) throw error;
  }
}

async function readEveryWay(octets: Uint8Array) {
  const whatIf = { timers: { TDC1: 5 }, actions: [{ advance: 4_000_000 }] };
  for (const options of [{ verify: true }, { from: 1 }, whatIf, { ...whatIf, from: 1 }]) {
    await valueOr('UserError', () => replayLines(replay(octets, options), true).map((line) => line.length));
  }
  await valueOr('UserError', () => explainSaved(octets));
  await valueOr('FormatError', async () => {
    const exported = readExport(octets);
    const events = new InspectEvents(exported.summary.key);
    JSON.stringify(await new Stories().tell(journalOf(exported), 0, { afterSeq: 0, limit: 100, most: 100 }));
    JSON.stringify(exported.rows.map((row) => events.of(row)));
  });
}

const splices = fc.array(fc.tuple(fc.nat(), fc.nat(3), fc.uint8Array({ maxLength: 5 })), {
  minLength: 1,
  maxLength: 3,
});

function spliced(octets: Uint8Array, edits: [number, number, Uint8Array][]) {
  return edits.reduce((sofar, [at, cut, put]) => {
    const place = at % (sofar.length + 1);
    return Buffer.concat([sofar.subarray(0, place), put, sofar.subarray(place + cut)]);
  }, octets);
}

const words = [
  'constructor',
  '__proto__',
  'deliveryRetry',
  'sdsRelay:',
  'send.failed',
  'xstate.stop',
  'gateway.request',
];
const oddValue = fc.oneof(
  fc.constantFrom<unknown>(undefined, null, NaN, -1, 1e300, -Infinity, [], {}, [[]], Uint8Array.of(1), ...words),
  fc.constant({ toString: 1, valueOf: 1, length: 2 ** 40 }),
  fc.jsonValue({ maxDepth: 2 }),
);
const swaps = fc.array(fc.tuple(fc.nat(), oddValue), { minLength: 1, maxLength: 2 });

function placesIn(value: unknown): [Record<string, unknown>, string][] {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return [];
  return Object.entries(value).flatMap(([key, child]) => [[value, key], ...placesIn(child)]) as never;
}

/** Well-formed MessagePack, with some values swapped for others. */
function swapped(octets: Uint8Array, edits: [number, unknown][]) {
  const root = unpack(octets);
  const places = placesIn(root);
  for (const [index, value] of edits) {
    const [holder, key] = places[index % places.length]!;
    holder[key] = value;
  }
  return pack(root);
}

/** A failure prints the edits. */
const harming =
  <Edits>(change: (octets: Uint8Array, edits: Edits) => Uint8Array) =>
  (edits: Edits) =>
    Object.assign((octets: Uint8Array) => change(octets, edits), { [fc.toStringMethod]: () => fc.stringify(edits) });

const damage = fc.oneof(splices.map(harming(spliced)), { weight: 3, arbitrary: swaps.map(harming(swapped)) });

it(
  'a damaged snapshot',
  () =>
    fc.assert(
      fc.asyncProperty(damage, async (harm) => {
        await valueOr('FormatError', () => decodeSnapshot(harm(snapshot), currentMachines));
        await valueOr('UserError', () => explainSaved(harm(snapshot)));
      }),
      fuzzOptions,
    ),
  TIMEOUT_MS,
);

it(
  'an export whose octets were changed is refused',
  () =>
    fc.assert(
      fc.property(damage, (harm) => {
        const octets = harm(file);
        fc.pre(!file.equals(octets));
        expect(() => replay(octets)).toThrow(expect.objectContaining({ name: 'UserError' }));
      }),
      fuzzOptions,
    ),
  TIMEOUT_MS,
);

it(
  'an export with a right checksum over damaged steps and snapshots',
  () =>
    fc.assert(
      fc.asyncProperty(fc.nat(3), fc.boolean(), damage, (index, isOfSnapshot, harm) =>
        readEveryWay(
          rewritten(file, ({ rows }) => {
            const row = rows[index]!;
            if (isOfSnapshot && row.snapshot) row.snapshot = harm(row.snapshot);
            else row.entry = harm(row.entry);
          }),
        ),
      ),
      fuzzOptions,
    ),
  TIMEOUT_MS,
);
