// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'clientReceipt',
    version: '1',
    description: 'TS 24.282 9.2.1.3, 10.2.1.2, 12.4.4: a client takes a message, and sends the notifications it owes',
    initial: 'idle',
    on: {
      'pf.message': { description: 'a repeat', actions: 'answer200' },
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
      unread: { on: { 'user.read': { description: '9.2.1.3', target: 'settled', actions: 'sendRead' } } },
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
      unavailable: {
        description: 'The file has expired or was deleted',
        on: { 'pf.fileUnavailable': { description: 'a repeat', actions: 'answer200' } },
      },
    },
  },
  {
    guards: {
      lacksResources: () => false,
      isForApplication: () => false,
      isMandatoryDownload: () => false,
      isFile: () => false,
      asksDelivery: () => false,
      asksRead: () => false,
      asksDeliveryAndRead: () => false,
      asksCompletion: () => false,
    },
    delays: { TDU1: 60000 },
  },
);
