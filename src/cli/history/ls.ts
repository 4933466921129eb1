import type { AnyStateNode } from 'xstate';
import { machines } from '../../../machines/index.js';
import { messageSummary } from '../../history/journal.js';
import { dateTime } from '../../history/printing.js';
import { findMessages, parseTime } from '../../history/search.js';
import type { MessagePage, MessageSummary } from '../../history/story/story.js';
import { UserError } from '../../platform/errors.js';
import { printable } from '../../platform/terminal.js';
import { OUTCOMES, type MessageOutcome } from '../../store/store.js';
import { SET_ASIDE } from '../../store/summary.js';
import { namesOf } from '../names.js';
import { explainNames, parseDuration, say, sayJson, table, withStore } from './reading.js';

export interface LsOptions {
  config: string;
  id?: string;
  user?: string;
  group?: string;
  outcome?: MessageOutcome;
  state?: string;
  since?: string;
  until?: string;
  limit: number;
  before?: number;
  json?: boolean;
}

const HEADINGS = ['OUTCOME', 'ACCEPTED (UTC)', 'MESSAGE ID', 'KIND', 'FROM', 'TO', 'STATE'];

export function timeOf(option: string, text: string | undefined, now: number): number | undefined {
  if (text === undefined) return undefined;
  const age = parseDuration(text);
  const time = age === undefined ? parseTime(text) : now - age;
  if (time !== undefined) return time;
  throw new UserError(
    `--${option} takes a time such as 2026-03-01T10:00:00Z, or an age such as 15m, not "${printable(text)}"`,
  );
}

const namesWithin = ({ states }: Pick<AnyStateNode, 'states'>): string[] =>
  Object.entries(states).flatMap(([name, state]) => [name, ...namesWithin(state)]);

/** A mistyped state would match no message, which would look as if none were in that state. */
function checkState(state: string): void {
  const known = new Set([SET_ASIDE, 'retrying', ...Object.values(machines).flatMap(namesWithin)]);
  if (state.split('.').every((name) => known.has(name))) return;
  throw new UserError(
    `no machine has a state "${printable(state)}"; try delivering, awaitingDispositions, settled, available or ${SET_ASIDE}`,
  );
}

function outcomeText({ outcome, counts, setAside }: MessageSummary): string {
  if (setAside !== undefined) return 'set aside';
  if (!counts) return outcome ?? '';
  return OUTCOMES.flatMap((each) => (counts[each] > 0 ? `${counts[each]} ${each}` : [])).join(', ');
}

function rowOf(message: MessageSummary): string[] {
  const { createdAt, key, messageId, service, sender = '', target = '', state, setAside } = message;
  const standing = setAside === undefined ? state : `set aside: ${setAside}`;
  const kind = service?.toUpperCase() ?? '';
  return [outcomeText(message), dateTime(createdAt), messageId ?? key, kind, sender, target, standing];
}

export async function ls({ config, json, ...given }: LsOptions): Promise<void> {
  if (given.limit === 0) throw new UserError('--limit must be 1 or more');
  if (given.state !== undefined) checkState(given.state);
  const now = Date.now();
  const times = { since: timeOf('since', given.since, now), until: timeOf('until', given.until, now) };
  const { summaries, next } = await withStore(config, async (store, settings) => {
    const names = (given.user ?? given.group) === undefined ? undefined : await namesOf(settings);
    const parties = { user: names?.idOf(given.user), group: names?.idOf(given.group) };
    const page = await findMessages(store, { ...given, ...times, ...parties }, Infinity);
    if (names && page.summaries.length === 0) explainNames(names, given, !json);
    return page;
  });
  const messages = summaries.map(messageSummary);
  if (json) return sayJson({ now, messages, next } satisfies MessagePage);
  say(messages.length > 0 ? table([HEADINGS, ...messages.map(rowOf)]) : ['No messages.']);
  if (next !== undefined) say([`For older ones, add: --before ${next}`]);
}
