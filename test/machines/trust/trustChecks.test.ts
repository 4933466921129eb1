import { expect } from '@jest/globals';
import { describeMachine } from '../walk.js';

describeMachine('trustChecks', {
  'keeps each source and each identity to its own system'(walk) {
    const failed = (facts: object) =>
      walk.tell('trustChecks', { type: 'request', isForOwnUsers: false, asserted: [], named: [], ...facts }).refusal
        ?.check;
    const [scope, group] = [['rail'], { owner: 'rail', isOwnerAsserted: true }];
    expect(failed({ scope, isForOwnUsers: true })).toBe('isPartnerAtOwnFunction');
    expect(failed({ scope, named: ['own'] })).toBe('speaksForAnotherSystem');
    expect(failed({ asserted: ['rail'], named: ['own'] })).toBe('namesUserOfAnotherDomain');
    expect(failed({ scope, asserted: ['foreign'], named: ['rail'] })).toBeUndefined();
    expect(failed({ scope, asserted: ['rail'], named: ['own'], group })).toBeUndefined();
  },
});
