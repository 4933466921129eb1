import { basename, relative } from 'node:path';
import type { MessageIds } from '../../client/index.js';
import { UserError } from '../../platform/errors.js';
import { shellWord } from '../../platform/terminal.js';
import { reportingClientErrors } from '../client/account.js';
import { interruption, say, whenAborted } from '../client/output.js';
import { castParts } from './cast.js';
import { paragraph } from './narrator.js';
import { setStage, type Stage } from './stage.js';
import { playStory } from './story.js';

const LONGEST_STORY_S = 45;

/** How the user can run this program again. In a checkout, `mcdata` is not on the PATH. */
function ownCommand(): string {
  const [, script = 'mcdata'] = process.argv;
  if (basename(script) !== 'mcdata') {
    const near = relative('.', script);
    return `node ${shellWord(near.startsWith('..') ? script : near)}`;
  }
  return process.env.npm_command === undefined ? 'mcdata' : 'npx mcdata';
}

function invite({ config, inspector }: Stage, { messageId }: MessageIds): void {
  const commands = ['ls', `show ${messageId.slice(0, 8)}`, 'send --as ana --to radio-7 "All clear"'];
  paragraph('The service stays up until Ctrl-C. See every step in the inspector:', `  ${inspector}`);
  paragraph(
    'Or, in another terminal:',
    ...commands.map((command) => `  ${ownCommand()} ${command} -c ${shellWord(config)}`),
  );
  say('');
}

async function perform(stage: Stage, once: boolean, interrupted: Promise<void>): Promise<void> {
  say(`mcdata-engine is running, with SIP at ${stage.address}.`);
  say('The group harbour has three clients, ana, ben and cy, and a simulated TETRA radio.');
  if (once) say(`Until the story ends, the inspector is at ${stage.inspector}`);
  castParts(stage);
  const stalled = whenAborted(AbortSignal.timeout(LONGEST_STORY_S * 1000)).then(() => {
    throw new UserError(`the story did not end within ${LONGEST_STORY_S} s; the lines above show how far it came`);
  });
  const sent = await Promise.race([playStory(stage), stalled, interrupted]);
  if (once || !sent) return;
  // Ana's address is then free for `mcdata send`.
  await stage.ana.close();
  invite(stage, sent);
  await interrupted;
}

export async function runDemo(once: boolean): Promise<void> {
  const interrupted = whenAborted(interruption());
  // A terminal that is closed would otherwise leave the folder behind.
  process.once('SIGHUP', () => process.exit(129));
  const undo: (() => Promise<void> | void)[] = [];
  try {
    await reportingClientErrors(
      setStage((task) => undo.unshift(task)).then((stage) => perform(stage, once, interrupted)),
    );
  } finally {
    for (const task of undo) await task();
  }
}
