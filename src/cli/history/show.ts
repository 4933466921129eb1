import { typedId } from '../directory/typedId.js';
import { machineOf } from '../engine/statechart.js';
import { dateTime, fromNow, timeOfDay } from '../history/printing.js';
import { Stories } from '../history/stories.js';
import type { RecipientState, Story, StoryStep } from '../history/story.js';
import { serviceName } from '../history/wording.js';
import { journalNamed, say, sayJson, table, withStore } from './reading.js';

export interface ShowOptions {
  config: string;
  user?: string;
  all?: boolean;
  json?: boolean;
}

/** Of each list, without `--all`. */
const MOST_SHOWN = 50;

const STANDINGS = ['failed', 'retrying', 'sending', 'waiting', 'done'] as const;

function heading({ summary, asked }: Story): string[] {
  const { key, messageId, conversationId, service, sender, target, isGroup, createdAt, setAside } = summary;
  const rows = [
    service ? [serviceName({ service }), `from ${sender} to ${isGroup ? 'the group ' : ''}${target}`] : [],
    messageId === undefined ? ['Record', key] : ['Message ID', messageId],
    conversationId === undefined ? [] : ['Conversation ID', conversationId],
    [service ? 'Accepted' : 'Created', `${dateTime(createdAt)} UTC`],
    service ? ['Asks for', asked ?? 'no notification'] : [],
    setAside === undefined ? [] : ['Set aside', setAside],
  ];
  return table(rows.filter((row) => row.length > 0));
}

function recipientRow({ id, standing, text, since, nextTryAt }: RecipientState, now: number): string[] {
  const nextTry = nextTryAt === undefined ? '' : `, next try ${fromNow(nextTryAt, now)}`;
  return [id, standing, timeOfDay(since), text + nextTry];
}

function stepRow({ seq, at, text, states, hasSnapshot }: StoryStep): string[] {
  const moves = states
    .filter(({ from, state, machine }) => from !== state && machine !== 'deliveryRetry')
    .map(({ machine, state }) => `${machine} -> ${state}`);
  return [`${seq}${hasSnapshot ? '*' : ''}`, timeOfDay(at), text + (moves.length > 0 ? `  [${moves.join(', ')}]` : '')];
}

const section = (title: string, rows: string[][]): string[] =>
  rows.length > 0 ? ['', title, ...table(rows, '  ')] : [];

function linesOf(story: Story, user: string | undefined): string[] {
  const { now, totals, recipients, notRecipient, instances, timers, steps, next, fault } = story;
  const tally = STANDINGS.filter((standing) => totals[standing] > 0).map(
    (standing) => `${totals[standing]} ${standing}`,
  );
  const isAnyListCut = (['recipients', 'timers', 'instances'] as const).some(
    (list) => story[list].length < totals[list],
  );
  const isCut = next !== undefined || (user === undefined && isAnyListCut);
  const serving = (party: string | undefined): string => (party === undefined ? '' : ` for ${party}`);
  return [
    ...heading(story),
    ...section(
      `Recipients: ${tally.join(', ') || 'none'}`,
      notRecipient === undefined ? recipients.map((each) => recipientRow(each, now)) : [[user ?? '', notRecipient]],
    ),
    ...section(
      'Machines',
      instances.map(({ machine, party, state }) => [machine + serving(party), state]),
    ),
    ...section(
      'Timers',
      timers.map(({ name, instance, party, dueAt }) => [
        name,
        dateTime(dueAt),
        fromNow(dueAt, now),
        machineOf(instance) + serving(party),
      ]),
    ),
    ...section('Steps (* a snapshot was saved)', steps.map(stepRow)),
    ...(isCut ? ['', `Each list stops at ${MOST_SHOWN}. Add --user ID for one user, or --all.`] : []),
    ...(fault === undefined ? [] : ['', `The story stops short: ${fault}`]),
  ];
}

export function show(id: string, { config, user: typed, all, json }: ShowOptions): Promise<void> {
  return withStore(config, async (store, { domain }) => {
    const user = typedId(typed, domain);
    const most = all || json ? Infinity : MOST_SHOWN;
    const story = await new Stories().tell(await journalNamed(store, id), Date.now(), {
      afterSeq: 0,
      limit: most,
      most,
      user,
    });
    if (json) sayJson(story);
    else say(linesOf(story, user));
    if (story.fault !== undefined) process.exitCode = 1;
  });
}
