/** Finds messages. One call of the store looks at a bounded number of records; this follows it further. */
import { setImmediate as otherWork } from 'node:timers/promises';
import { idsOf } from '../procedures/keys.js';
import type { MessageOutcome, Page, Query, StoreReader, Summary } from '../store/store.js';
import { withOutcome } from './latest.js';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/i;
/** The store cannot search by a prefix, so summaries are read and sifted here, this many at a time. */
const SIFTED_PER_CALL = 1000;

export interface Search extends Omit<Query, 'messageId' | 'conversationId'> {
  /** A Message ID or a Conversation ID, or the beginning of either. */
  id?: string;
  outcome?: MessageOutcome;
}

function beginsWith({ key }: Summary, prefix: string): boolean {
  return key.startsWith(prefix) || (idsOf(key)?.conversationId.startsWith(prefix) ?? false);
}

async function sift(store: StoreReader, query: Query, prefix: string): Promise<Page> {
  const { summaries, next } = await store.search({ ...query, limit: SIFTED_PER_CALL });
  const found = summaries.filter((each) => beginsWith(each, prefix));
  const last = found[query.limit - 1];
  if (!last || found.length === query.limit) return { summaries: found, next };
  // Only the store knows the cursor that follows the last one taken.
  const shorter = await store.search({ ...query, limit: summaries.indexOf(last) + 1 });
  return { summaries: shorter.summaries.filter((each) => beginsWith(each, prefix)), next: shorter.next };
}

async function withOutcomes(store: StoreReader, found: Summary[], wanted?: MessageOutcome): Promise<Summary[]> {
  const summaries: Summary[] = [];
  for (const each of found) summaries.push(await withOutcome(store, each));
  return summaries.filter(({ outcome }) => wanted === undefined || outcome === wanted);
}

/** No message is listed under a state of these names, so whoever asks for one means the outcome. */
function withOutcomeForState(search: Search): Search {
  const { state, outcome } = search;
  return !outcome && (state === 'failed' || state === 'retrying')
    ? { ...search, state: undefined, outcome: state }
    : search;
}

/** Stops when the page is full, or after `mostCalls` calls of the store; `next` then says where. */
export async function findMessages(store: StoreReader, search: Search, mostCalls: number): Promise<Page> {
  const { id: given, ...query } = withOutcomeForState(search);
  const id = given?.toLowerCase();
  const isWhole = id !== undefined && UUID.test(id);
  if (isWhole) {
    const page = await store.search({ ...query, messageId: id });
    if (page.summaries.length > 0)
      return { ...page, summaries: await withOutcomes(store, page.summaries, query.outcome) };
  }
  const summaries: Summary[] = [];
  let next = query.before;
  for (let calls = 1; ; calls++, await otherWork()) {
    const rest = { ...query, before: next, limit: query.limit - summaries.length };
    const page = await (id === undefined || isWhole
      ? store.search({ ...rest, conversationId: id })
      : sift(store, rest, id));
    summaries.push(...(await withOutcomes(store, page.summaries, query.outcome)));
    next = page.next;
    if (next === undefined || summaries.length >= query.limit || calls >= mostCalls) return { summaries, next };
  }
}

/** Milliseconds since 1970, or a time as ISO 8601 writes it. Without a zone it is UTC, as the commands print it. */
export function parseTime(text: string): number | undefined {
  // A shorter number is more likely an age without its unit.
  if (/^(0|\d{9,15})$/.test(text)) return Number(text);
  const [, day, clock = '00:00', zone = 'Z'] = ISO_TIME.exec(text) ?? [];
  const time = Date.parse(`${day}T${clock}${zone.toUpperCase()}`);
  // Date.parse takes 31 February for a day in March.
  return Number.isNaN(time) || !new Date(`${day}`).toISOString().startsWith(`${day}`) ? undefined : time;
}
