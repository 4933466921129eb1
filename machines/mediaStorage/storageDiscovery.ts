/** The controlling function tells a user where to upload (TS 24.282 10.2.1.3): 200 first, then a new request. */
import { emit, setup } from 'xstate';
import type { GroupFacts } from '../controlling/facts.js';
import { fdGroupChecks, groupGuards } from '../controlling/groupChecks.js';
import { refusingForGroup } from '../controlling/relay.js';
import type { Effect } from '../vocabulary/effects.js';
import { because, failIf, NO_FD_IN_IWF, warning } from '../vocabulary/refusals.js';

export interface DiscoveryArrived {
  type: 'pf.discovery';
  at: number;
  user: string;
  controller: string;
  isTowardsIwf: boolean;
  groupId?: string;
  group?: GroupFacts;
  delivery: number;
}

export const storageDiscovery = setup({
  types: {} as { events: DiscoveryArrived; emitted: Effect },
  guards: {
    ...groupGuards,
    isTowardsIwf: ({ event }) => event.isTowardsIwf,
    namesNoUser: ({ event }) => event.user === '',
  },
  actions: {
    refuse: emit(refusingForGroup),
    answer200: emit({ type: 'answer', status: 200 }),
    sendAddress: emit(({ event }) => ({
      type: 'send',
      to: [event.user],
      request: { kind: 'storageAddress', controller: event.controller, group: event.groupId },
      giveUpAt: event.at + event.delivery,
    })),
  },
}).createMachine({
  id: 'storageDiscovery',
  version: '1',
  description: 'TS 24.282 10.2.1.3: discovery of the media storage function',
  initial: 'idle',
  states: {
    idle: {
      on: {
        'pf.discovery': [
          failIf('isTowardsIwf', '312.1', NO_FD_IN_IWF),
          failIf('namesNoUser', '10.2.1.3', because(403, 'mcdata-info names no calling user')),
          ...fdGroupChecks,
          failIf('isNotAffiliated', '10.2.4.4.2 12g', warning(120)),
          { description: '10.2.1.3', target: 'answered', actions: ['answer200', 'sendAddress'] },
        ],
      },
    },
    answered: { type: 'final' },
    refused: { type: 'final' },
  },
});
