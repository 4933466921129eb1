/**
 * The controlling function checks a group's request again as it leaves for one member, which may be days after it was
 * accepted. It ends within one event, so it is never stored.
 */
import { emit, setup } from 'xstate';
import type { Effect } from '../vocabulary/effects.js';
import { failIf, refusing, warning } from '../vocabulary/refusals.js';
import type { GroupFacts } from './facts.js';

export interface CopyDue {
  type: 'copy.due';
  group: GroupFacts;
}

/** Only a document at hand can say so. A group management server that is away removes nobody. */
export const showsRemoval = ({ documentStatus, isMember }: GroupFacts): boolean => documentStatus === 200 && !isMember;

export const recipientChecks = setup({
  types: {} as { events: CopyDue; emitted: Effect },
  guards: { wasRemovedFromGroup: ({ event }) => showsRemoval(event.group) },
  actions: { refuse: emit(refusing) },
}).createMachine({
  id: 'recipientChecks',
  version: '1',
  description: "TS 24.282 6.3.4: the controlling function sends a group's request only to who is still a member",
  initial: 'idle',
  states: {
    idle: {
      on: { 'copy.due': [failIf('wasRemovedFromGroup', '6.3.4', warning(116)), { target: 'passed' }] },
    },
    passed: { type: 'final' },
    refused: { type: 'final' },
  },
});
