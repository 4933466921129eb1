import { existsSync } from 'node:fs';
import { differenceLines } from '../../history/replay/difference.js';
import { count } from '../../history/story/wording.js';
import { replay, type Replay, type ReplayAction } from '../../history/replay/replay.js';
import { verifyStore, type Verified } from '../../history/replay/verify.js';
import { messageOf, UserError } from '../../platform/errors.js';
import { printable } from '../../platform/terminal.js';
import { fileFault, readBoundedSync } from '../../settings/files.js';
import { parseDuration, say, sayJson, withStore } from './reading.js';
import { replayLines } from './replayText.js';

export interface ReplayFlags {
  config: string;
  verify?: boolean;
  from?: number;
  until?: number;
  timer?: string[];
  json?: boolean;
  snapshots?: boolean;
}

export interface TypedAction {
  option: 'event' | 'answer' | 'advance';
  text: string;
}

const LARGEST_FILE = 1024 * 2 ** 20;
/** A change to a machine can make every record differ. */
const MOST_FAILURES = 20;

const misuse = (option: string, form: string, text: string): UserError =>
  new UserError(`--${option} takes ${form}, not: ${printable(text)}`);

function timerOf(text: string): [string, number] {
  const [, name, length = ''] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  const ms = parseDuration(length);
  if (name === undefined || ms === undefined)
    throw misuse('timer', 'a name and a time with its unit, such as TDC1=10s', text);
  return [name, ms];
}

function eventOf(text: string): ReplayAction {
  const form = 'a JSON object with a "type", and perhaps an "instance"';
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch (error) {
    throw misuse('event', form, `${text} (${messageOf(error)})`);
  }
  const { type, instance, ...facts } = (parsed ?? {}) as Record<string, unknown>;
  if (typeof type !== 'string' || (instance !== undefined && typeof instance !== 'string'))
    throw misuse('event', form, text);
  return { event: { type, ...facts }, instance };
}

function actionOf({ option, text }: TypedAction): ReplayAction {
  if (option === 'event') return eventOf(text);
  if (option === 'answer') {
    const [, to, status] = /^(.+)=([2-6]\d\d)$/.exec(text) ?? [];
    if (to === undefined) throw misuse(option, 'an ID and a final status, such as sip:ben@mcdata.example=480', text);
    return { to, answer: Number(status) };
  }
  const advance = parseDuration(text);
  if (advance === undefined) throw misuse(option, 'a time with its unit, such as 30s', text);
  return { advance };
}

function readFile(file: string): Buffer {
  if (/^[\da-f]{4}[\da-f/-]*$/i.test(file) && !existsSync(file)) {
    throw new UserError(
      `replay takes an exported file, not a Message ID. Run: mcdata export ${file} --out message.mcdata && mcdata replay message.mcdata`,
    );
  }
  try {
    return readBoundedSync(file, LARGEST_FILE);
  } catch (error) {
    throw new UserError(printable(fileFault(file, error)));
  }
}

/** The output is the list alone, so a difference goes to the error stream. */
function saySnapshots({ persistedSnapshots, difference }: Replay): void {
  sayJson(persistedSnapshots);
  for (const line of difference ? differenceLines(difference) : []) process.stderr.write(`${printable(line)}\n`);
}

function replayFile(file: string, flags: ReplayFlags, typed: TypedAction[]): void {
  const { verify, from, until, timer = [], json, snapshots } = flags;
  const options = { verify, from, until, timers: Object.fromEntries(timer.map(timerOf)), actions: typed.map(actionOf) };
  const octets = readFile(file);
  try {
    const played = replay(octets, { ...options, snapshots });
    if (snapshots) saySnapshots(played);
    else if (json) sayJson(played);
    else say(replayLines(played, { isVerified: verify, isRetimed: timer.length > 0 }));
    if (played.difference) process.exitCode = 1;
  } catch (error) {
    throw error instanceof UserError ? new UserError(printable(`${file}: ${error.message}`)) : error;
  }
}

async function verifyWholeStore({ config, json }: ReplayFlags): Promise<void> {
  const total = { records: 0, steps: 0, failures: [] as Verified[] };
  await withStore(config, async (store) => {
    for await (const verified of verifyStore(store)) {
      total.records += 1;
      total.steps += verified.steps;
      if ((verified.difference ?? verified.fault) && total.failures.push(verified) === MOST_FAILURES) break;
    }
  });
  const { records, steps, failures } = total;
  if (failures.length > 0) process.exitCode = 1;
  if (json) return sayJson(total);
  for (const { key, difference, fault } of failures) {
    say([key, ...(difference ? differenceLines(difference) : [fault]).map((line) => `  ${line}`)]);
  }
  const stopped = failures.length === MOST_FAILURES ? ' The check stopped there.' : '';
  say([
    failures.length === 0
      ? `Verified: ${count(records, 'record')}, ${count(steps, 'step')}, no difference.`
      : `Not verified: ${failures.length} of ${count(records, 'record')} failed.${stopped}`,
  ]);
}

export async function replayCommand(
  file: string | undefined,
  flags: ReplayFlags,
  actions: TypedAction[],
): Promise<void> {
  if (file !== undefined) return replayFile(file, flags, actions);
  if (
    !flags.verify ||
    actions.length > 0 ||
    (flags.from ?? flags.until ?? flags.timer ?? flags.snapshots) !== undefined
  ) {
    throw new UserError('name an exported file, or check a whole store with --verify and --config alone');
  }
  await verifyWholeStore(flags);
}
