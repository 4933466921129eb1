import { expect } from '@jest/globals';
import { expectRefusal } from './facts.js';
import { describeMachine } from './walk.js';

describeMachine('recipientChecks', {
  'takes only a document without the recipient for removal'(walk) {
    const due = (group: object) => walk.tell('recipientChecks', { type: 'copy.due', group });
    expectRefusal(due({ documentStatus: 200, isMember: false }), 403, 116);
    expect(due({ documentStatus: 200, isMember: true }).refusal).toBeUndefined();
    for (const documentStatus of [404, 502, 504]) expect(due({ documentStatus }).refusal).toBeUndefined();
  },
});
