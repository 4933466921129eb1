/** The gateway simulator: an example gateway whose radios are lines in a terminal. It uses the HTTP API alone. */
import { createInterface } from 'node:readline';
import { UserError } from '../../platform/errors.js';
import { interruption, note, say, shortId, sizeText, WORDS } from '../client/output.js';
import { type FeedEvent, GatewayApi } from '../../gateways/api.js';
import { simulatorSettings, type SimulatorFlags, type SimulatorSettings } from './simulatorSettings.js';

const USAGE = 'type "to USER TEXT", "group GROUP TEXT", "as RADIO", "groups [GROUP...]" or "quit"';

/** A simulated radio shows a message the moment that it arrives. */
const REPORT_FOR = { DELIVERY: 'DELIVERED', READ: 'READ', DELIVERY_AND_READ: 'DELIVERED_AND_READ' } as const;

function contentOf({
  text,
  status,
  position,
  payloads = [],
  protectedPayload,
}: Extract<FeedEvent, { type: 'sds' }>): string {
  if (text === undefined && status !== undefined) return `[status ${status}]`;
  if (text === undefined && position) return `[position ${position.latitude}, ${position.longitude}]`;
  const described = payloads.map(
    ({ contentType, data }) => `[${contentType}, ${sizeText(Buffer.byteLength(data, 'base64'))}]`,
  );
  return text ?? (protectedPayload ? '[encrypted]' : described.join(' '));
}

function lineOf(event: FeedEvent): string {
  switch (event.type) {
    case 'sds':
      return `${shortId(event.from)}${event.group ? ` to ${shortId(event.group)}` : ''}: ${contentOf(event)}`;
    case 'notification':
      return `${shortId(event.from)}: ${WORDS[event.disposition]} (${event.messageId})`;
    case 'alert':
      return `${shortId(event.from)} in ${shortId(event.group)}: ${event.cancelled ? 'the emergency is over' : 'EMERGENCY'}`;
    case 'answer':
      return `${event.outcome}${event.warning ? `: ${event.warning}` : ''} (${event.messageId})`;
  }
}

const show = (radio: string, line: string): void => say(`[${shortId(radio)}] ${line}`);

/** One refusal does not end the simulator. */
function noteFault(error: unknown): void {
  if (!(error instanceof UserError)) throw error;
  note(`error: ${error.message}`);
}

async function receive(api: GatewayApi): Promise<void> {
  for await (const event of api.events()) {
    show(event.to, lineOf(event));
    if (event.type === 'sds' && event.disposition) {
      await api.notify({ ...event, from: event.to, disposition: REPORT_FOR[event.disposition] }).catch(noteFault);
    }
  }
}

/** Resolves to true on "quit", and to false when the input ends. */
async function transmit(api: GatewayApi, lines: AsyncIterable<string>, settings: SimulatorSettings): Promise<boolean> {
  const { idOf } = settings;
  let { radio } = settings;

  async function runCommand(line: string): Promise<void> {
    const [, verb, name = '', text = ''] = /^(\S+)\s*(\S*)\s*(.*)$/s.exec(line) ?? [];
    if (verb === 'as' && name && !text) return void (radio = idOf(name));
    const isSend = (verb === 'to' || verb === 'group') && text !== '';
    if (!isSend && verb !== 'groups') throw new UserError(USAGE);
    if (radio === undefined) throw new UserError('first say which radio speaks: "as RADIO"');
    if (isSend) {
      const sent = await api.send({ from: radio, [verb]: idOf(name), text, disposition: 'DELIVERY_AND_READ' });
      return show(radio, `${sent.outcome} (${sent.messageId})`);
    }
    const wanted = line
      .split(/\s+/)
      .slice(1)
      .filter((each) => each !== '-');
    const { groups } = await (name ? api.affiliate(radio, wanted.map(idOf)) : api.groupsOf(radio));
    show(radio, groups.map(({ group, status }) => `${shortId(group)}: ${status}`).join(', ') || 'in no group');
  }

  for await (const line of lines) {
    if (line.trim() === 'quit') return true;
    if (line.trim()) await runCommand(line.trim()).catch(noteFault);
  }
  return false;
}

export async function runSimulator(flags: SimulatorFlags): Promise<void> {
  const settings = simulatorSettings(flags, process.env);
  const quitting = new AbortController();
  const signal = AbortSignal.any([quitting.signal, interruption()]);
  const onAway = (cause: string): void => note(`The IWF is away (${cause}); trying again`);
  const api = new GatewayApi({ ...settings, signal, onAway });
  const lines = createInterface({ input: process.stdin, signal });
  note(`Gateway simulator for ${settings.url}${settings.radio ? `, as ${settings.radio}` : ''}: ${USAGE}`);
  try {
    await Promise.all([receive(api), transmit(api, lines, settings).then((quits) => quits && quitting.abort())]);
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    quitting.abort();
    process.stdin.destroy();
  }
}
