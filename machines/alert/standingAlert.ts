/** Points from a user and a group to the record of their alert. All instances share one record: the list. */
import { assign, setup } from 'xstate';
import type { Alert } from '../vocabulary/alert.js';
import { KEPT } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';

export interface Listing extends Pick<Alert, 'sender' | 'group'> {
  key: string;
  raisedAt: number;
}

type Event =
  { type: 'alert.raised'; at: number; source: string; alert: Alert } | { type: 'alert.cancelled'; at: number };

export const standingAlert = setup({
  types: {} as { context: Listing; events: Event },
  actions: {
    point: assign(({ event }) => {
      const { source, at, alert } = eventOf(event, 'alert.raised');
      return { key: source, raisedAt: at, sender: alert.sender, group: alert.group };
    }),
  },
}).createMachine({
  id: 'standingAlert',
  version: '1',
  description: 'TS 24.282 16.2.3.1: lists an alert while it stands, for its cancellation and for late members',
  context: { key: '', raisedAt: 0, sender: '', group: '' },
  initial: 'idle',
  states: {
    idle: { on: { 'alert.raised': { description: '16.2.3.1 4b iii', target: 'listed', actions: 'point' } } },
    listed: {
      tags: KEPT,
      on: {
        'alert.raised': { description: 'a newer alert', actions: 'point' },
        'alert.cancelled': { description: '16.2.3.2', target: 'unlisted' },
      },
    },
    unlisted: { type: 'final' },
  },
});
