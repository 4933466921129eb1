import { expect } from '@jest/globals';
import { describeMachine } from '../walk.js';

describeMachine('noticeChecks', {
  'passes only what still holds'(walk) {
    const check = (type: string, standing?: string, isMember = true) =>
      walk.tell('noticeChecks', { type, standing, group: { documentStatus: 200, isMember } }).refusal?.check;
    const standings = ['this', 'another', 'none', undefined];
    expect(standings.map((each) => check('alert.due', each))).toEqual([
      undefined,
      'newerAlertStands',
      'alertHasEnded',
      undefined,
    ]);
    expect(check('alert.due', 'this', false)).toBe('wasRemovedFromGroup');
    expect([check('end.due', 'another'), check('end.due', 'none', false)]).toEqual(['newerAlertStands', undefined]);
  },
});

describeMachine('standingAlert', {
  'points to the newest alert until that is cancelled'(walk) {
    for (const source of ['first', 'second'])
      walk.tell('standingAlert', { type: 'alert.raised', source, alert: { sender: 'ana', group: 'g' } });
    expect(walk.context('standingAlert').key).toBe('second');
    walk.tell('standingAlert', { type: 'alert.cancelled' });
    expect(walk.state('standingAlert')).toBeUndefined();
  },
});
