/**
 * The IWF, in the participating role, takes an LMR user's SDS or notification to its controlling function (TS 29.582
 * 9.2.2.3.1; TR 24.883 312.2.2.1), and brings the final answer to the gateway: in the reply to its request while it
 * still waits, and on its feed afterwards.
 */
import { assign, emit, setup } from 'xstate';
import { IDS_IN_USE } from '../controlling/relay.js';
import type { NoticeArrived } from './iwfNotice.js';
import type { Effect } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import type { FinalAnswer } from '../vocabulary/feed.js';
import { NO_MESSAGE, type Report } from '../vocabulary/message.js';
import { refuseIf, refusing } from '../vocabulary/refusals.js';
import type { RequestOf, SendEnded } from '../vocabulary/requests.js';

export interface SubmissionPolicy {
  delivery: number;
  retention: number;
}

export interface IwfSubmissionContext {
  request: RequestOf<'submission' | 'report'>;
  policy: SubmissionPolicy;
  /** How many times the gateway has submitted it. It may submit it again only after a refusal. */
  rounds: number;
  answer?: FinalAnswer;
}

export interface Submitted {
  type: 'gateway.request';
  at: number;
  request: IwfSubmissionContext['request'];
  /** These IDs already belong to a message that did not come from the gateway. */
  areIdsTaken?: boolean;
  policy: SubmissionPolicy;
}

/**
 * How long the gateway's request waits for the final answer: enough for two UDP retransmissions (RFC 3261 17.1.2.2).
 */
const PATIENCE_MS = 3000;

/** What follows `iwfSubmission:` in the name of a notification's instance. The instance for the SDS has no suffix. */
export const submissionOf = ({ from, disposition }: Pick<Report, 'from' | 'disposition'>): string =>
  `${from} ${disposition}`;

function answerIn(event: Submitted | SendEnded): FinalAnswer {
  if (event.type === 'send.abandoned') return { status: event.status, reason: event.reason };
  return { status: eventOf(event, 'send.reached').status };
}

export const iwfSubmission = setup({
  types: {} as { context: IwfSubmissionContext; events: Submitted | SendEnded; emitted: Effect },
  guards: {
    idsAreTaken: ({ event }) => eventOf(event, 'gateway.request').areIdsTaken === true,
    isSameRequest: ({ context, event }) =>
      eventOf(event, 'gateway.request').request.message.content === context.request.message.content,
    otherwise: () => true,
  },
  delays: { patience: PATIENCE_MS, retention: ({ context }) => context.policy.retention },
  actions: {
    refuse: emit(refusing),
    answer202: emit({ type: 'answer', status: 202 }),
    remember: assign(({ event }) => {
      const { request, policy } = eventOf(event, 'gateway.request');
      return { request, policy };
    }),
    beginRound: assign({ rounds: ({ context }) => context.rounds + 1, answer: undefined }),
    sendToController: emit(({ context: { request, policy }, event }) => ({
      type: 'send',
      to: [request.message.controller],
      request,
      giveUpAt: event.at + policy.delivery,
    })),
    noteAnswer: assign({ answer: ({ event }) => answerIn(event) }),
    tellGateway: emit(({ context: { request, policy, rounds }, event }) => {
      const report = request.kind === 'report' ? request.report : undefined;
      const to = report?.from ?? request.message.sender;
      const item = { type: 'answer', to, disposition: report?.disposition, ...answerIn(event) } as const;
      const notice = { type: 'cf.notice', item, retention: policy.retention } satisfies Omit<NoticeArrived, 'at'>;
      return {
        type: 'tell',
        instance: `iwfNotice:answer ${rounds} ${report ? submissionOf(report) : to}`,
        event: notice,
      };
    }),
  },
}).createMachine({
  id: 'iwfSubmission',
  version: '1',
  description: "TS 29.582 9.2.2.3.1, TR 24.883 312.2.2.1: the IWF sends an LMR user's request, and tells its answer",
  context: { request: { kind: 'submission', message: NO_MESSAGE }, policy: { delivery: 0, retention: 0 }, rounds: 0 },
  initial: 'idle',
  states: {
    idle: {
      on: {
        'gateway.request': [
          refuseIf('idsAreTaken', '15.2.10', IDS_IN_USE),
          { description: '312.2.2.1 1 to 8', target: 'submitted', actions: 'remember' },
        ],
      },
    },
    submitted: {
      entry: ['beginRound', 'sendToController', 'answer202'],
      on: {
        'gateway.request': [
          { guard: 'isSameRequest', description: 'a repeat', actions: 'answer202' },
          refuseIf('otherwise', '15.2.10', IDS_IN_USE),
        ],
      },
      initial: 'gatewayWaits',
      states: {
        gatewayWaits: {
          on: {
            'send.reached': { description: '312.2.2.1: 200, 202', target: 'accepted' },
            'send.abandoned': { description: '312.2.2.1: 4xx to 6xx', target: '#iwfSubmission.turnedDown' },
          },
          after: { patience: 'pending' },
        },
        pending: {
          on: {
            'send.reached': { description: '312.2.2.1: 200, 202', target: 'accepted', actions: 'tellGateway' },
            'send.abandoned': {
              description: '312.2.2.1: 4xx to 6xx',
              target: '#iwfSubmission.turnedDown',
              actions: 'tellGateway',
            },
          },
        },
        accepted: { entry: 'noteAnswer', after: { retention: '#iwfSubmission.forgotten' } },
      },
    },
    turnedDown: {
      entry: 'noteAnswer',
      on: {
        'gateway.request': [
          { guard: 'isSameRequest', description: 'the first octets again', target: 'submitted' },
          { description: 'corrected', target: 'submitted', actions: 'remember' },
        ],
      },
      after: { retention: 'forgotten' },
    },
    forgotten: { type: 'final' },
  },
});
