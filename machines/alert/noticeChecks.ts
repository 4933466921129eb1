/** Checks the notice of an alert again when it leaves after a wait. It ends within one event, so it is never stored. */
import { emit, setup } from 'xstate';
import type { GroupFacts } from '../controlling/facts.js';
import { showsRemoval } from '../controlling/recipientChecks.js';
import type { Effect } from '../vocabulary/effects.js';
import { because, failIf, refusing, warning } from '../vocabulary/refusals.js';

export interface NoticeDue {
  type: 'alert.due' | 'end.due';
  /** Which alert of this user stands in this group. Absent if that is not known. */
  standing?: 'this' | 'another' | 'none';
  group: GroupFacts;
}

export const noticeChecks = setup({
  types: {} as { events: NoticeDue; emitted: Effect },
  guards: {
    wasRemovedFromGroup: ({ event }) => showsRemoval(event.group),
    alertHasEnded: ({ event }) => event.standing === 'none',
    newerAlertStands: ({ event }) => event.standing === 'another',
  },
  actions: { refuse: emit(refusing) },
}).createMachine({
  id: 'noticeChecks',
  version: '1',
  description: 'TS 24.282 16.2.3: a member who returns is not told of an alert, or of its end, that no longer holds',
  initial: 'idle',
  states: {
    idle: {
      on: {
        'alert.due': [
          failIf('wasRemovedFromGroup', '6.3.4', warning(116)),
          failIf('alertHasEnded', 'an extension', because(410, 'the alert has been cancelled')),
          failIf('newerAlertStands', 'an extension', because(410, 'a newer alert stands')),
          { target: 'passed' },
        ],
        'end.due': [
          failIf('newerAlertStands', 'an extension', because(410, 'a newer alert stands')),
          { target: 'passed' },
        ],
      },
    },
    passed: { type: 'final' },
    refused: { type: 'final' },
  },
});
