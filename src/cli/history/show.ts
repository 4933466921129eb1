import { machineOf } from '../../engine/statechart.js';
import { differenceNotice } from '../../history/replay/difference.js';
import { dateTime, fromNow, timeOfDay } from '../../history/printing.js';
import { Stories } from '../../history/story/stories.js';
import type { RecipientState, Story, StoryStep } from '../../history/story/story.js';
import { serviceName } from '../../history/story/wording.js';
import { shellWord } from '../../platform/terminal.js';
import { recipients as queues } from '../../procedures/order.js';
import { namesOf } from '../names.js';
import { explainNames, journalNamed, say, sayJson, table, withStore } from './reading.js';

export interface ShowOptions {
  config: string;
  user?: string;
  all?: boolean;
  json?: boolean;
}

/** Items shown of each list, unless `--all` is given. */
const MOST_SHOWN = 50;

const STANDINGS = ['failed', 'retrying', 'sending', 'waiting', 'done'] as const;

function heading({ summary, asked, difference }: Story): string[] {
  const { key, messageId, conversationId, service, sender, target, isGroup, createdAt, setAside } = summary;
  const rows = [
    service ? [serviceName({ service }), `from ${sender} to ${isGroup ? 'the group ' : ''}${target}`] : [],
    messageId === undefined ? ['Record', key] : ['Message ID', messageId],
    conversationId === undefined ? [] : ['Conversation ID', conversationId],
    [service ? 'Accepted' : 'Created', `${dateTime(createdAt)} UTC`],
    service && service !== 'alert' ? ['Asks for', asked ?? 'no notification'] : [],
    setAside === undefined ? [] : ['Set aside', setAside],
    difference ? ['Warning', `today's machines differ from the record at step ${difference.seq}; see the end`] : [],
  ];
  return table(rows.filter((row) => row.length > 0));
}

function recipientRow({ id, standing, text, since, nextTryAt, waitsUntil }: RecipientState, now: number): string[] {
  const nextTry = nextTryAt === undefined ? '' : `, next try ${fromNow(nextTryAt, now)}`;
  const until = waitsUntil === undefined ? '' : ` until ${dateTime(waitsUntil)} (${fromNow(waitsUntil, now)})`;
  return [id, standing, timeOfDay(since), text + until + nextTry];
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
  const { now, totals, recipients, notRecipient, instances, timers, steps, next, fault, difference } = story;
  const tally = STANDINGS.filter((standing) => totals[standing] > 0).map(
    (standing) => `${totals[standing]} ${standing}`,
  );
  const unnamed = STANDINGS.reduce((left, standing) => left - totals[standing], totals.recipients);
  if (unnamed > 0) tally.push(`${unnamed} not named in the journal`);
  const isAnyListCut = (['recipients', 'timers', 'instances'] as const).some(
    (list) => story[list].length < totals[list] - (list === 'recipients' ? unnamed : 0),
  );
  const isCut = next !== undefined || (user === undefined && isAnyListCut);
  const away = recipients.find(({ waitsUntil }) => waitsUntil !== undefined);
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
    ...(away
      ? ['', `For the next try to a recipient who is away: mcdata show ${shellWord(queues.keyOf(away.id))}`]
      : []),
    ...(isCut ? ['', `Each list stops at ${MOST_SHOWN}. Add --user ID for one user, or --all.`] : []),
    ...(fault === undefined ? [] : ['', `The story stops short: ${fault}`]),
    ...(difference ? ['', ...differenceNotice(difference)] : []),
  ];
}

export function show(id: string, { config, user: typed, all, json }: ShowOptions): Promise<void> {
  return withStore(config, async (store, settings) => {
    const names = typed === undefined ? undefined : await namesOf(settings);
    const user = names?.idOf(typed);
    const most = all || json ? Infinity : MOST_SHOWN;
    const story = await new Stories().tell(await journalNamed(store, id, settings), Date.now(), {
      afterSeq: 0,
      limit: most,
      most,
      user,
    });
    if (names && story.notRecipient !== undefined) explainNames(names, { user: typed }, false);
    if (json) sayJson(story);
    else say(linesOf(story, user));
    if (story.fault !== undefined || story.difference) process.exitCode = 1;
  });
}
