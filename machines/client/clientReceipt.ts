/**
 * A client receives one SDS or FD request (TS 24.282 9.2.1.2, 9.2.1.3, 10.2.1.2, 12.4.4): whether the user or an
 * application gets it, and which notifications are due. It runs in the client's memory, not in the engine, so it has
 * effects of its own. No state is final, so that a duplicate is still recognised after the last notification.
 */
import { assign, emit, setup } from 'xstate';
import { eventOf } from '../vocabulary/events.js';
import type { Disposition, DispositionRequest } from '../vocabulary/message.js';

export type Audience = 'user' | 'application';

export interface Arrival {
  hasApplicationId: boolean;
  /** Whether the client can take something more for each of them now. */
  isReady: Record<Audience, boolean>;
}

export interface ReceiptContext {
  isFile: boolean;
  dispositionRequest?: DispositionRequest;
  isMandatoryDownload: boolean;
  TDU1: number;
}

export type ReceiptEvent =
  | ({ type: 'pf.message' } & Arrival & ReceiptContext)
  | ({ type: 'pf.fileUnavailable' } & Arrival)
  | { type: 'user.read' | 'user.accept' | 'user.reject' | 'user.defer' | 'file.saved' | 'client.closing' };

export type ReceiptEffect =
  { type: 'answer'; status: number } | { type: 'present'; to: Audience } | { type: 'notify'; disposition: Disposition };

const arrivalOf = (event: ReceiptEvent): Arrival =>
  event.type === 'pf.message' ? event : eventOf(event, 'pf.fileUnavailable');

const notify = (disposition: Disposition): ReceiptEffect => ({ type: 'notify', disposition });

const repeat = { description: 'a repeat', actions: 'answer200' } as const;

export const clientReceipt = setup({
  types: {} as { context: ReceiptContext; events: ReceiptEvent; emitted: ReceiptEffect },
  guards: {
    lacksResources: ({ event }) => {
      const { isReady, hasApplicationId } = arrivalOf(event);
      return !(hasApplicationId ? isReady.application : isReady.user);
    },
    isForApplication: ({ event }) => arrivalOf(event).hasApplicationId,
    isMandatoryDownload: ({ context }) => context.isMandatoryDownload,
    isFile: ({ context }) => context.isFile,
    asksDelivery: ({ context }) => context.dispositionRequest === 'DELIVERY',
    asksRead: ({ context }) => context.dispositionRequest === 'READ',
    asksDeliveryAndRead: ({ context }) => context.dispositionRequest === 'DELIVERY_AND_READ',
    asksCompletion: ({ context }) => context.dispositionRequest === 'FILE_DOWNLOAD_COMPLETED_UPDATE',
  },
  delays: { TDU1: ({ context }) => context.TDU1 },
  actions: {
    remember: assign(({ event }) => {
      const { isFile, dispositionRequest, isMandatoryDownload, TDU1 } = eventOf(event, 'pf.message');
      return { isFile, dispositionRequest, isMandatoryDownload, TDU1 };
    }),
    answer200: emit({ type: 'answer', status: 200 }),
    answer480: emit({ type: 'answer', status: 480 }),
    tellUser: emit({ type: 'present', to: 'user' }),
    tellApplication: emit({ type: 'present', to: 'application' }),
    sendDelivered: emit(notify('DELIVERED')),
    sendRead: emit(notify('READ')),
    sendDeliveredAndRead: emit(notify('DELIVERED_AND_READ')),
    sendAccepted: emit(notify('FILE_DOWNLOAD_REQUEST_ACCEPTED')),
    sendRejected: emit(notify('FILE_DOWNLOAD_REQUEST_REJECTED')),
    sendDeferred: emit(notify('FILE_DOWNLOAD_DEFERRED')),
    sendCompleted: emit(notify('FILE_DOWNLOAD_COMPLETED')),
  },
}).createMachine({
  id: 'clientReceipt',
  version: '1',
  description: 'TS 24.282 9.2.1.3, 10.2.1.2, 12.4.4: a client takes a message, and sends the notifications it owes',
  context: { isFile: false, isMandatoryDownload: false, TDU1: 0 },
  initial: 'idle',
  on: {
    'pf.message': repeat,
    'pf.fileUnavailable': [
      { guard: 'lacksResources', description: '12.4.4 1, 2', actions: 'answer480' },
      {
        guard: 'isForApplication',
        description: '12.4.4 3 to 6',
        target: '.unavailable',
        actions: ['answer200', 'tellApplication'],
      },
      { description: '12.4.4 3 to 5, 7', target: '.unavailable', actions: ['answer200', 'tellUser'] },
    ],
  },
  states: {
    idle: {
      on: {
        'pf.message': [
          { guard: 'lacksResources', description: '9.2.2.2.2, 10.2.4.2.2', actions: 'answer480' },
          {
            guard: 'isForApplication',
            description: '9.2.1.2',
            target: 'received',
            actions: ['remember', 'answer200', 'tellApplication'],
          },
          { description: '9.2.1.2', target: 'received', actions: ['remember', 'answer200', 'tellUser'] },
        ],
      },
    },
    received: {
      always: [
        { guard: 'isMandatoryDownload', description: '10.2.1.2', target: 'accepted' },
        { guard: 'isFile', description: '10.2.1.2', target: 'offered' },
        { guard: 'asksDelivery', description: '9.2.1.3', target: 'settled', actions: 'sendDelivered' },
        { guard: 'asksRead', description: '9.2.1.3', target: 'unread' },
        { guard: 'asksDeliveryAndRead', description: '9.2.1.3', target: 'awaitingDisplay' },
        { description: 'no disposition was requested', target: 'settled' },
      ],
    },
    awaitingDisplay: {
      on: {
        'user.read': { description: '9.2.1.3', target: 'settled', actions: 'sendDeliveredAndRead' },
        'client.closing': { description: 'TDU1 would never expire', target: 'unread', actions: 'sendDelivered' },
      },
      after: { TDU1: { description: '9.2.1.3', target: 'unread', actions: 'sendDelivered' } },
    },
    unread: {
      on: { 'user.read': { description: '9.2.1.3', target: 'settled', actions: 'sendRead' } },
    },
    offered: {
      on: {
        'user.accept': { description: '10.2.1.2', target: 'accepted' },
        'user.reject': { description: '10.2.1.2', target: 'settled', actions: 'sendRejected' },
      },
      initial: 'undecided',
      states: {
        undecided: { on: { 'user.defer': { description: '10.2.1.2', target: 'deferred', actions: 'sendDeferred' } } },
        deferred: {},
      },
    },
    accepted: {
      entry: 'sendAccepted',
      on: {
        'file.saved': [
          { guard: 'asksCompletion', description: '10.2.1.2', target: 'settled', actions: 'sendCompleted' },
          { target: 'settled' },
        ],
      },
    },
    settled: { description: 'Nothing more is owed' },
    unavailable: { description: 'The file has expired or was deleted', on: { 'pf.fileUnavailable': repeat } },
  },
});
