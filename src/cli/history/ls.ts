import type { AnyStateNode } from 'xstate';
import { machines } from '../../machines/index.js';
import { typedId } from '../directory/typedId.js';
import { messageSummary } from '../history/journal.js';
import { dateTime } from '../history/printing.js';
import { findMessages, parseTime } from '../history/search.js';
import type { MessagePage, MessageSummary } from '../history/story.js';
import { UserError } from '../platform/errors.js';
import { printable } from '../platform/terminal.js';
import { SET_ASIDE } from '../store/summary.js';
import { parseDuration, say, sayJson, table, withStore } from './reading.js';

export interface LsOptions {
  config: string;
  id?: string;
  user?: string;
  group?: string;
  state?: string;
  since?: string;
  until?: string;
  limit: number;
  before?: number;
  json?: boolean;
}

const HEADINGS = ['ACCEPTED (UTC)', 'MESSAGE ID', 'KIND', 'FROM', 'TO', 'STATE'];

function timeOf(option: string, text: string | undefined, now: number): number | undefined {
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

/** A mistyped state would look like an all-clear. */
function checkState(state: string): void {
  const known = new Set([SET_ASIDE, ...Object.values(machines).flatMap(namesWithin)]);
  if (state.split('.').every((name) => known.has(name))) return;
  throw new UserError(
    `no machine has a state "${printable(state)}"; try delivering, awaitingDispositions, settled, available or ${SET_ASIDE}`,
  );
}

function rowOf({ createdAt, key, messageId, service, sender, target, state, setAside }: MessageSummary): string[] {
  const standing = setAside === undefined ? state : `set aside: ${setAside}`;
  return [dateTime(createdAt), messageId ?? key, service?.toUpperCase() ?? '', sender ?? '', target ?? '', standing];
}

export async function ls({ config, json, ...given }: LsOptions): Promise<void> {
  if (given.limit === 0) throw new UserError('--limit must be 1 or more');
  if (given.state !== undefined) checkState(given.state);
  const now = Date.now();
  const times = { since: timeOf('since', given.since, now), until: timeOf('until', given.until, now) };
  const { summaries, next } = await withStore(config, (store, { domain }) => {
    const parties = { user: typedId(given.user, domain), group: typedId(given.group, domain) };
    return findMessages(store, { ...given, ...times, ...parties }, Infinity);
  });
  const messages = summaries.map(messageSummary);
  if (json) return sayJson({ now, messages, next } satisfies MessagePage);
  say(messages.length > 0 ? table([HEADINGS, ...messages.map(rowOf)]) : ['No messages.']);
  if (next !== undefined) say([`For older ones, add: --before ${next}`]);
}
