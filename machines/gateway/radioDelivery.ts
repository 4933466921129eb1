/**
 * A gateway takes one message to a radio or a talkgroup, part by part, and turns the radio's reports into dispositions.
 * It runs in the gateway, for every radio protocol. The conversion is our own: TS 23.283 10.8.1 leaves it open.
 */
import { assign, setup } from 'xstate';
import { KEPT } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import type { DispositionRequest, SdsDisposition } from '../vocabulary/message.js';

export interface OutgoingPart {
  /** Dropped once nothing more is transmitted. */
  octets?: Uint8Array;
  reference?: number;
  /** Rises with each reference that this radio is given, so that a report finds the latest use of its number. */
  serial?: number;
  report?: 'received' | 'read';
}

export interface Transfer {
  /** Absent for a text of the gateway's own. `cursor` is its place on the feed. */
  sds?: { from: string; to: string; group?: string; conversationId: string; messageId: string; cursor: number };
  /** A radio's messages go in rising order. */
  order: number;
  parts: OutgoingPart[];
  /** What the sender asked for, and what the radio is asked for. */
  asked?: DispositionRequest;
  wants: { received: boolean; read: boolean };
  policy: { delivery: number; reports: number; memory: number; repeatAfter?: number };
}

export interface RadioDeliveryContext extends Transfer {
  takenAt: number;
  /** The part that goes next, and how often it has been tried. */
  next: number;
  tries: number;
  /** From 0 to 1. Two radios that collided must not try again together. */
  chance: number;
  /** Why the last try failed. */
  cause?: string;
  /** What the server has yet to be told, oldest first. */
  owes: SdsDisposition[];
}

type Taken = { type: 'gateway.message'; transfer: Transfer; waiting: number };

export type RadioDeliveryEvent =
  | Taken
  | { type: 'reference.allotted'; reference: number; serial: number }
  | { type: 'part.sent'; part: number }
  | { type: 'part.deferred'; cause: string; chance: number }
  | { type: 'part.failed'; cause: string }
  | { type: 'radio.report'; part: number; outcome: 'received' | 'read' }
  | { type: 'radio.failure'; cause: string }
  | { type: 'radio.back' }
  | { type: 'server.told' };

export const MOST_WAITING_FOR_RADIO = 1000;
const FIRST_BACK_OFF_MS = 1000;
const LONGEST_BACK_OFF_MS = 15_000;
const LONGEST_REPEAT_MS = 600_000;

const owing = (
  { sds, owes }: RadioDeliveryContext,
  disposition: SdsDisposition | false | undefined,
): SdsDisposition[] => (sds && disposition ? [...owes, disposition] : owes);

export const asksDelivery = (asked?: DispositionRequest): boolean =>
  asked === 'DELIVERY' || asked === 'DELIVERY_AND_READ';
export const asksReading = (asked?: DispositionRequest): boolean => asked === 'READ' || asked === 'DELIVERY_AND_READ';

const withPart = (parts: OutgoingPart[], index: number, change: OutgoingPart): OutgoingPart[] =>
  parts.map((part, at) => (at === index ? { ...part, ...change } : part));

const taking = [
  { guard: 'cannotBeCarried', description: 'text is never cut', target: 'failed', actions: ['remember', 'noteUnfit'] },
  { guard: 'tooManyWait', target: 'failed', actions: ['remember', 'noteFull'] },
  { target: 'sending', actions: 'remember' },
] as const;

export const radioDelivery = setup({
  types: {} as { context: RadioDeliveryContext; events: RadioDeliveryEvent & { at: number } },
  guards: {
    cannotBeCarried: ({ event }) => eventOf(event, 'gateway.message').transfer.parts.length === 0,
    tooManyWait: ({ event }) => eventOf(event, 'gateway.message').waiting >= MOST_WAITING_FOR_RADIO,
    isOfferedAnew: ({ context, event }) => {
      const { sds, parts } = eventOf(event, 'gateway.message').transfer;
      return parts.length > 0 && sds?.cursor !== context.sds?.cursor;
    },
    isAnEarlierPart: ({ context, event }) => eventOf(event, 'part.sent').part !== context.next,
    repeatsUntilAcknowledged: ({ context }) => context.policy.repeatAfter !== undefined && context.wants.received,
    partIsReported: ({ context }) => context.parts[context.next]?.report !== undefined,
    everyPartIsSent: ({ context }) => context.next >= context.parts.length,
    everyPartIsReceived: ({ context }) => context.parts.every(({ report }) => report !== undefined),
    everyPartIsRead: ({ context }) => context.parts.every(({ report }) => report === 'read'),
    noReportIsWanted: ({ context }) => !context.wants.received && !context.wants.read,
    readingIsNotReported: ({ context }) => !context.wants.read,
    nothingIsOwed: ({ context }) => context.owes.length === 0,
  },
  delays: {
    delivery: ({ context }) => context.policy.delivery,
    backOff: ({ context: { tries, chance } }) =>
      Math.min(FIRST_BACK_OFF_MS * 2 ** (tries - 1), LONGEST_BACK_OFF_MS) * (0.5 + chance),
    repeat: ({ context: { policy, tries } }) =>
      Math.min((policy.repeatAfter ?? 0) * 2 ** (tries - 1), LONGEST_REPEAT_MS),
    reports: ({ context }) => context.policy.reports,
    memory: ({ context }) => context.policy.memory,
  },
  actions: {
    remember: assign(({ event }) => ({
      ...eventOf(event, 'gateway.message').transfer,
      ...{ takenAt: event.at, next: 0, tries: 0, cause: undefined },
    })),
    noteUnfit: assign({ cause: 'it is too long for the radio system, or is no text, status or position' }),
    noteFull: assign({ cause: `${MOST_WAITING_FOR_RADIO} messages wait for this radio already` }),
    noteSilence: assign({ cause: 'the radio has not acknowledged it' }),
    noteTimeOut: assign({
      cause: ({ context }) => context.cause ?? 'the link was down, or earlier messages were waiting',
    }),
    noteCause: assign(({ event }) => ({ ...('cause' in event && { cause: event.cause }) })),
    noteChance: assign({ chance: ({ event }) => eventOf(event, 'part.deferred').chance }),
    countTry: assign({ tries: ({ context }) => context.tries + 1 }),
    keepReference: assign({
      parts: ({ context: { parts, next }, event }) => {
        const { reference, serial } = eventOf(event, 'reference.allotted');
        return withPart(parts, next, { reference, serial });
      },
    }),
    noteReport: assign({
      parts: ({ context: { parts }, event }) => {
        const { part, outcome } = eventOf(event, 'radio.report');
        return parts[part]?.report === 'read' ? parts : withPart(parts, part, { report: outcome });
      },
    }),
    turnToNextPart: assign({ next: ({ context }) => context.next + 1, tries: 0, cause: undefined }),
    dropOctets: assign({ parts: ({ context }) => context.parts.map((part) => ({ ...part, octets: undefined })) }),
    oweDelivered: assign({ owes: ({ context }) => owing(context, asksDelivery(context.asked) && 'DELIVERED') }),
    oweRead: assign({ owes: ({ context }) => owing(context, asksReading(context.asked) && 'READ') }),
    oweAllAsked: assign({
      owes: ({ context }) => {
        const { asked } = context;
        return owing(
          context,
          asked && (asked === 'READ' ? 'READ' : asksReading(asked) ? 'DELIVERED_AND_READ' : 'DELIVERED'),
        );
      },
    }),
    owePrevented: assign({ owes: ({ context }) => owing(context, context.asked && 'DISPOSITION_PREVENTED_BY_SYSTEM') }),
    oweReadingPrevented: assign({
      owes: ({ context }) => owing(context, asksReading(context.asked) && 'DISPOSITION_PREVENTED_BY_SYSTEM'),
    }),
    oweUndelivered: assign({ owes: ({ context }) => owing(context, 'UNDELIVERED') }),
    oweOneLess: assign({ owes: ({ context }) => context.owes.slice(1) }),
  },
}).createMachine({
  id: 'radioDelivery',
  version: '1',
  description: 'TS 23.283 10.8.1: a gateway transmits a message to a radio or a talkgroup, and awaits its reports',
  context: {
    order: 0,
    parts: [],
    wants: { received: false, read: false },
    policy: { delivery: 0, reports: 0, memory: 0 },
    takenAt: 0,
    next: 0,
    tries: 0,
    chance: 0,
    owes: [],
  },
  on: { 'server.told': { actions: 'oweOneLess' } },
  initial: 'idle',
  states: {
    idle: { on: { 'gateway.message': taking } },
    sending: {
      exit: 'dropOctets',
      on: {
        'radio.report': { actions: 'noteReport' },
        'radio.failure': { target: 'failed', actions: 'noteCause' },
      },
      always: [
        { guard: 'everyPartIsSent', target: 'sent' },
        { guard: 'partIsReported', target: '.ready', actions: 'turnToNextPart' },
      ],
      after: { delivery: { target: 'failed', actions: 'noteTimeOut' } },
      initial: 'ready',
      states: {
        ready: {
          description: "Transmitted when the link is up and it is the radio's oldest",
          on: {
            'reference.allotted': { description: 'on disk before the part leaves', actions: 'keepReference' },
            'part.sent': [
              { guard: 'isAnEarlierPart', description: 'its report came first' },
              { guard: 'repeatsUntilAcknowledged', target: 'unacknowledged', actions: ['countTry', 'noteSilence'] },
              { description: 'sent is not delivered', actions: 'turnToNextPart' },
            ],
            'part.deferred': { target: 'backingOff', actions: ['countTry', 'noteCause', 'noteChance'] },
            'part.failed': { target: '#radioDelivery.failed', actions: 'noteCause' },
          },
        },
        backingOff: { on: { 'radio.back': 'ready' }, after: { backOff: 'ready' } },
        unacknowledged: { on: { 'radio.back': 'ready' }, after: { repeat: 'ready' } },
      },
    },
    sent: {
      on: { 'radio.report': { actions: 'noteReport' } },
      after: { reports: { description: 'silence reports nothing', target: 'closing' } },
      initial: 'awaitingReceipt',
      states: {
        awaitingReceipt: {
          on: { 'radio.failure': { target: '#radioDelivery.failed', actions: 'noteCause' } },
          always: [
            { guard: 'noReportIsWanted', target: '#radioDelivery.done', actions: 'owePrevented' },
            { guard: 'everyPartIsRead', target: '#radioDelivery.done', actions: 'oweAllAsked' },
            { guard: 'everyPartIsReceived', target: 'awaitingReading', actions: 'oweDelivered' },
          ],
        },
        awaitingReading: {
          always: [
            { guard: 'readingIsNotReported', target: '#radioDelivery.done', actions: 'oweReadingPrevented' },
            { guard: 'everyPartIsRead', target: '#radioDelivery.done', actions: 'oweRead' },
          ],
        },
      },
    },
    failed: {
      entry: ['dropOctets', 'oweUndelivered'],
      on: {
        'radio.report': { description: 'it arrived after all', target: 'sent', actions: 'noteReport' },
        'gateway.message': { guard: 'isOfferedAnew', target: 'sending', actions: 'remember' },
      },
      after: { reports: 'closing' },
    },
    done: { description: 'Remembered, in case the feed gives it again', after: { memory: 'closing' } },
    closing: { tags: KEPT, always: { guard: 'nothingIsOwed', target: 'forgotten' } },
    forgotten: { type: 'final' },
  },
});
