// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'iwfSubmission',
    version: '1',
    description: "TS 29.582 9.2.2.3.1, TR 24.883 312.2.2.1: the IWF sends an LMR user's request, and tells its answer",
    initial: 'idle',
    states: {
      idle: {
        on: {
          'gateway.request': [
            {
              guard: 'idsAreTaken',
              description: '15.2.10',
              actions: {
                type: 'refuse',
                params: {
                  check: 'idsAreTaken',
                  clause: '15.2.10',
                  status: 403,
                  text: 'Conversation ID and Message ID are in use by another message',
                },
              },
            },
            { description: '312.2.2.1 1 to 8', target: 'submitted', actions: 'remember' },
          ],
        },
      },
      submitted: {
        entry: ['beginRound', 'sendToController', 'answer202'],
        on: {
          'gateway.request': [
            { guard: 'isSameRequest', description: 'a repeat', actions: 'answer202' },
            {
              guard: 'otherwise',
              description: '15.2.10',
              actions: {
                type: 'refuse',
                params: {
                  check: 'otherwise',
                  clause: '15.2.10',
                  status: 403,
                  text: 'Conversation ID and Message ID are in use by another message',
                },
              },
            },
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
  },
  {
    guards: { idsAreTaken: () => false, isSameRequest: () => false, otherwise: () => true },
    delays: { patience: 60000, retention: 60000 },
  },
);
