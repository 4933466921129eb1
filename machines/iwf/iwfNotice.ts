/**
 * The IWF notifies one of its users (TR 24.883 312.2.2.2 step 4, 312.2.3 step 10b): of one disposition notification,
 * of an alert, or of an answer that came late (312.2.2.1). The notice stays on the gateway's feed until it is acknowledged.
 */
import { assign, emit, setup } from 'xstate';
import type { Effect } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import type { AlertItem, AnswerItem, NotificationItem } from '../vocabulary/feed.js';

export interface IwfNoticeContext {
  retention: number;
}

export interface NoticeArrived {
  type: 'cf.notice';
  at: number;
  item: AlertItem | NotificationItem | AnswerItem;
  retention: number;
}

export const iwfNotice = setup({
  types: {} as {
    context: IwfNoticeContext;
    events: NoticeArrived | { type: 'gateway.ack'; at: number };
    emitted: Effect;
  },
  delays: { retention: ({ context }) => context.retention },
  actions: {
    remember: assign({ retention: ({ event }) => eventOf(event, 'cf.notice').retention }),
    offer: emit(({ event }) => ({ type: 'offer', item: eventOf(event, 'cf.notice').item })),
    withdraw: emit({ type: 'withdraw' }),
    answer200: emit({ type: 'answer', status: 200 }),
  },
}).createMachine({
  id: 'iwfNotice',
  version: '1',
  description: 'TR 24.883 312.2.2.2 4: the IWF notifies an LMR user, through the gateway',
  context: { retention: 0 },
  initial: 'idle',
  states: {
    idle: {
      on: { 'cf.notice': { description: '312.2.2.2 4', target: 'received', actions: ['remember', 'answer200'] } },
    },
    received: {
      on: { 'cf.notice': { description: 'a repeat', actions: 'answer200' } },
      after: { retention: 'forgotten' },
      initial: 'offered',
      states: {
        offered: {
          description: "On the gateway's feed",
          entry: 'offer',
          exit: 'withdraw',
          on: { 'gateway.ack': 'taken' },
        },
        taken: {},
      },
    },
    forgotten: { type: 'final' },
  },
});
