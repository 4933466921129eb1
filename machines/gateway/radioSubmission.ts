/**
 * A gateway takes one message from a radio, collects its parts, hands it to the IWF, and reports to the radio what
 * became of it. It runs in the gateway, for every radio protocol.
 */
import { assign, setup } from 'xstate';
import { KEPT } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import type { SdsDisposition } from '../vocabulary/message.js';

export type RadioOutcome = 'received' | 'read' | 'notAuthorised' | 'unknownDestination' | 'tooLong' | 'failed';

export interface IncomingPart {
  /** Counts from 1. */
  index: number;
  /** The same in a repeat. Absent where a repeat cannot be told from a new message. */
  fingerprint?: string;
  text?: string;
  /** What a report on this part must repeat. Absent if the radio cannot be reported to. */
  reference?: number;
  echo?: number;
}

export interface RadioMessage {
  kind: 'text' | 'status' | 'position' | 'emergency';
  talkgroup?: number;
  status?: number;
  position?: { latitude: number; longitude: number };
  /** What the parts of a long text share. */
  set?: number;
  total: number;
  wants: { received: boolean; read: boolean };
  /** A radio's messages are handed in by rising order. */
  order: number;
  policy: { parts: number; memory: number };
}

/** Where it goes, and as what. It is fixed before the first request, so that a repeated request is the same. */
export interface Route {
  to?: string;
  group?: string;
  text?: string;
  /** The radio chose the addressee itself. */
  isNamed?: boolean;
  confirmsAt: 'accepted' | 'delivered';
}

export interface RadioSubmissionContext extends RadioMessage {
  parts: IncomingPart[];
  heardAt: number;
  route?: Route;
  cause?: string;
  /** What the radio has been, or is being, told. */
  outcomes: RadioOutcome[];
  /** The reports that have yet to leave, oldest first. */
  owes: { reference: number; echo?: number; outcome: RadioOutcome }[];
}

export type RadioSubmissionEvent =
  | { type: 'radio.message'; message: RadioMessage; part: IncomingPart }
  | { type: 'route.found'; route: Route }
  | { type: 'server.accepted' }
  | { type: 'alert.refused' }
  | { type: 'server.refused'; outcome: RadioOutcome; cause: string }
  | { type: 'server.disposition'; disposition: SdsDisposition }
  | { type: 'radio.told' };

type Context = RadioSubmissionContext;

const reportsOn = (parts: IncomingPart[], outcome: RadioOutcome): Context['owes'] =>
  parts.flatMap(({ reference, echo }) => (reference === undefined ? [] : { reference, echo, outcome }));

/** Each outcome is told once, and only to a radio that asked. A failure is not told after a success. */
function telling(context: Context, outcome: RadioOutcome): Context {
  const { wants, outcomes, owes, parts } = context;
  const isWanted =
    outcome === 'received' || outcome === 'read'
      ? wants[outcome]
      : (wants.received || wants.read) && outcomes.length === 0;
  if (!isWanted || outcomes.includes(outcome)) return context;
  return { ...context, outcomes: [...outcomes, outcome], owes: [...owes, ...reportsOn(parts, outcome)] };
}

export const radioSubmission = setup({
  types: {} as { context: Context; events: RadioSubmissionEvent & { at: number } },
  guards: {
    isEmergency: ({ context }) => context.kind === 'emergency',
    everyPartIsHere: ({ context }) => context.parts.length >= context.total,
    isNewPart: ({ context, event }) =>
      context.parts.every(({ index }) => index !== eventOf(event, 'radio.message').part.index),
    confirmsAtOnce: ({ context }) => context.route?.confirmsAt === 'accepted',
    isDelivered: ({ event }) => eventOf(event, 'server.disposition').disposition === 'DELIVERED',
    isRead: ({ event }) => ['READ', 'DELIVERED_AND_READ'].includes(eventOf(event, 'server.disposition').disposition),
  },
  delays: { parts: ({ context }) => context.policy.parts, memory: ({ context }) => context.policy.memory },
  actions: {
    remember: assign(({ event }) => ({ ...eventOf(event, 'radio.message').message })),
    keepPart: assign(({ context, event }) => ({
      parts: [...context.parts, eventOf(event, 'radio.message').part].sort((a, b) => a.index - b.index),
      heardAt: event.at,
    })),
    reportAgain: assign(({ context: { outcomes, owes }, event }) => {
      const { part } = eventOf(event, 'radio.message');
      const isOwed = owes.some(({ reference }) => reference === part.reference);
      const again = isOwed ? [] : outcomes.flatMap((outcome) => reportsOn([part], outcome));
      return { owes: [...owes, ...again], heardAt: event.at };
    }),
    keepRoute: assign({ route: ({ event }) => eventOf(event, 'route.found').route }),
    dropText: assign(({ context: { parts, route } }) => ({
      parts: parts.map((part) => ({ ...part, text: undefined })),
      route: route && { ...route, text: undefined },
    })),
    reportReceived: assign(({ context }) => telling(context, 'received')),
    reportRead: assign(({ context }) => telling(context, 'read')),
    reportFailure: assign(({ context, event }) => {
      const { outcome, cause } = eventOf(event, 'server.refused');
      return { ...telling(context, outcome), cause };
    }),
    oweOneLess: assign({ owes: ({ context }) => context.owes.slice(1) }),
  },
}).createMachine({
  id: 'radioSubmission',
  version: '1',
  description: "TS 23.283 10.8.1: a gateway hands a radio's message to the IWF, and reports back to the radio",
  context: {
    kind: 'text',
    total: 1,
    wants: { received: false, read: false },
    order: 0,
    policy: { parts: 0, memory: 0 },
    parts: [],
    heardAt: 0,
    outcomes: [],
    owes: [],
  },
  initial: 'idle',
  states: {
    idle: { on: { 'radio.message': { target: 'taken', actions: ['remember', 'keepPart'] } } },
    taken: {
      on: {
        'radio.message': { description: 'a repeat', actions: 'reportAgain' },
        'radio.told': { actions: 'oweOneLess' },
        'server.disposition': [
          { guard: 'isDelivered', actions: 'reportReceived' },
          { guard: 'isRead', actions: ['reportReceived', 'reportRead'] },
        ],
        'server.refused': { description: 'or UNDELIVERED', target: '.answered.failed', actions: 'reportFailure' },
      },
      initial: 'collecting',
      states: {
        collecting: {
          on: { 'radio.message': { guard: 'isNewPart', actions: 'keepPart' } },
          always: [
            { guard: 'isEmergency', target: 'alerting' },
            { guard: 'everyPartIsHere', target: 'routing' },
          ],
          after: { parts: { description: 'what came goes on, with its gaps marked', target: 'routing' } },
        },
        alerting: {
          tags: KEPT,
          on: {
            'server.accepted': 'answered',
            'alert.refused': { description: 'it goes as a text', target: 'routing' },
          },
        },
        routing: { tags: KEPT, on: { 'route.found': { target: 'submitting', actions: 'keepRoute' } } },
        submitting: {
          description: 'Repeated until the IWF answers',
          tags: KEPT,
          on: {
            'server.accepted': [
              { guard: 'confirmsAtOnce', target: 'answered', actions: 'reportReceived' },
              { target: 'answered' },
            ],
          },
        },
        answered: {
          entry: 'dropText',
          after: { memory: '#radioSubmission.forgotten' },
          initial: 'accepted',
          states: { accepted: {}, failed: {} },
        },
      },
    },
    forgotten: { type: 'final' },
  },
});
