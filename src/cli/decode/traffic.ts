/** For `mcdata decode`: the MCData requests of a capture, then each message with its notifications. */
import type { CaptureFile, Frame } from '../../capture/captureFile.js';
import { sipTrafficIn, type Sighting, type SipTraffic } from '../../capture/sipTraffic.js';
import { decodeMessage } from '../../codec/binary/binary.js';
import type { DataPayload, Message } from '../../codec/binary/messages.js';
import { dateTime, timeOfDay } from '../../history/printing.js';
import { UserError } from '../../platform/errors.js';
import type { SipRequest } from '../../sip/message/message.js';
import { parseAddress } from '../../sip/message/uri.js';
import { readBodies, type Bodies } from '../../wire/bodies.js';
import { warningText } from '../../wire/headers.js';
import { explainSip, reasonOf, type Print } from './sipMessage.js';

const MOST_UNREADABLE_NAMED = 20;

/** A request on one hop, with its repeats and its final answer. */
interface Exchange extends Sighting {
  message: SipRequest;
  times: number;
  answer?: string;
}

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

function transactionOf({ headers }: Sighting['message']): string {
  const branch = /;\s*branch\s*=\s*([^;,\s]+)/i.exec(headers.get('via') ?? '')?.[1];
  return `${branch} ${headers.get('call-id')} ${headers.get('cseq')}`;
}

const isMcdata = ({ headers, body }: SipRequest): boolean =>
  body.includes('application/vnd.3gpp.mcdata') ||
  headers.lines.some(([, value]) => /3gpp\.mcdata|icsi\.mcdata/i.test(value));

function exchangesIn(sightings: Sighting[]): Exchange[] {
  const exchanges = new Map<string, Exchange>();
  for (const sighting of sightings) {
    const { message } = sighting;
    if (!('method' in message) || !isMcdata(message)) continue;
    const earlier = exchanges.get(transactionOf(message));
    if (earlier) earlier.times++;
    else exchanges.set(transactionOf(message), { ...sighting, message, times: 1 });
  }
  for (const { message } of sightings) {
    const exchange = exchanges.get(transactionOf(message));
    if (!exchange || 'method' in message || message.status < 200) continue;
    const warning = warningText(message.headers.get('warning'));
    exchange.answer ??= `${message.status} ${message.reason}${warning ? ` (${warning})` : ''}`;
  }
  return [...exchanges.values()];
}

const wayOf = ({ from, to, transport, times, answer = 'no answer' }: Exchange): string =>
  `${from} > ${to} ${transport}${times > 1 ? `, seen ${times} times` : ''}: ${answer}`;

const whenOf = ({ number, at }: Frame): string =>
  `Packet ${number}${at === undefined ? '' : ` at ${dateTime(at)} UTC`}`;

/** What cannot be read has been told with its request. */
function attempted<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    reasonOf(error);
    return undefined;
  }
}

function wordsFor(
  signalled: Exclude<Message, DataPayload>,
  { info, addressees }: Bodies,
  { headers }: SipRequest,
): string {
  const caller = parseAddress(headers.get('p-asserted-identity') ?? headers.get('from') ?? '')?.uri;
  const from = ('sender' in signalled ? signalled.sender : undefined) ?? info?.callingUserId ?? caller;
  const to = addressees?.join(', ') ?? info?.requestUri;
  const what =
    'disposition' in signalled ? signalled.disposition : signalled.type.slice(0, signalled.type.indexOf('_'));
  const group = info?.callingGroupId && info.callingGroupId !== to ? ` in ${info.callingGroupId}` : '';
  return `${what} from ${from ?? 'an unnamed sender'}${to ? ` to ${to}` : ''}${group}`;
}

function listMessages(exchanges: Exchange[], print: Print): number {
  const linesByMessage = new Map<string, string[]>();
  for (const exchange of exchanges) {
    const bodies = attempted(() => readBodies(exchange.message));
    for (const part of bodies?.signalling ?? []) {
      const signalled = attempted(() => decodeMessage(part));
      if (!bodies || !signalled || signalled.type === 'DATA_PAYLOAD') continue;
      const title = `Message ${signalled.messageId}, in conversation ${signalled.conversationId}`;
      const lines = linesByMessage.get(title) ?? [];
      const { number, at } = exchange.frame;
      lines.push(
        `${`#${number}`.padStart(7)}  ${at === undefined ? '' : `${timeOfDay(at)}  `}${wordsFor(signalled, bodies, exchange.message)}  [${wayOf(exchange)}]`,
      );
      linesByMessage.set(title, lines);
    }
  }
  for (const [title, lines] of linesByMessage) [title, ...lines, ''].forEach((line) => print(line));
  return linesByMessage.size;
}

function notesOn(traffic: SipTraffic, isCutShort: boolean): string[] {
  const { unreadable, cutPackets, incompleteDatagrams, tcpGaps, tlsStreams, unknownLinks } = traffic;
  const unnamed = unreadable.length - MOST_UNREADABLE_NAMED;
  return [
    ...unreadable
      .slice(0, MOST_UNREADABLE_NAMED)
      .map(({ frame, cause }) => `The SIP message in packet ${frame.number} cannot be read: ${cause}.`),
    unnamed > 0 && `Nor can ${unnamed} more.`,
    isCutShort && 'The file is cut short or damaged; what comes before that was read.',
    cutPackets > 0 &&
      `The capture kept only the beginning of ${counted(cutPackets, 'packet')}: capture again with -s 0.`,
    incompleteDatagrams > 0 &&
      `Fragments are missing from ${counted(incompleteDatagrams, 'datagram')}. A capture filter by port keeps only the first: filter by host.`,
    tcpGaps > 0 && `TCP segments are missing in ${counted(tcpGaps, 'place')}.`,
    tlsStreams > 0 && 'It holds TLS, which cannot be read.',
    unknownLinks.length > 0 && `Packets of link type ${unknownLinks.join(', ')} cannot be read.`,
  ].filter((note) => note !== false);
}

export function explainTraffic({ frames, isCutShort }: CaptureFile, print: Print, isListOnly = false): void {
  const traffic = sipTrafficIn(frames);
  const notes = notesOn(traffic, isCutShort);
  if (traffic.sightings.length === 0) {
    throw new UserError([`No SIP message was found in ${counted(frames.length, 'packet')}.`, ...notes].join('\n'));
  }
  const exchanges = exchangesIn(traffic.sightings);
  for (const exchange of isListOnly ? [] : exchanges) {
    print(`${whenOf(exchange.frame)}, ${wayOf(exchange)}`);
    explainSip(exchange.message, (line) => print(line && `  ${line}`));
    print('');
  }
  const messages = listMessages(exchanges, print);
  const requests = `${counted(exchanges.length, 'MCData request')} about ${counted(messages, 'message')}`;
  print(`${counted(frames.length, 'packet')}, ${counted(traffic.sightings.length, 'SIP message')}, ${requests}.`);
  notes.forEach((note) => print(note));
}
