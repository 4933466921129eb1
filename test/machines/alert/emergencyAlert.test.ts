import { expect } from '@jest/globals';
import { describeMachine, type Walk } from '../walk.js';

const MACHINE = 'emergencyAlert';
const DAY = 24 * 3_600_000;
const group = { documentStatus: 200, isMember: true };
const alert = { sender: 'ana', group: 'harbour', controller: 'cf', content: 'here' };
const common = {
  alert,
  group,
  hasIcsi: true,
  members: ['ana', 'ben', 'cy'],
  list: 'list',
  policy: { delivery: 1000, retention: DAY },
};

const raise = (walk: Walk, more = {}) =>
  walk.tell(MACHINE, { type: 'pf.alert', ...common, userMayRaise: true, groupAllowsAlert: true, ...more });
const cancel = (walk: Walk, more = {}) =>
  walk.tell(MACHINE, { type: 'pf.cancel', ...common, cancellation: { by: 'ana' }, mayCancel: 'any', ...more });
const sent = ({ sends }: Pick<Walk, 'sends'>) => sends.map(({ request, to }) => `${request.kind} ${to}`);
const owedTo = (walk: Walk, id: string) => walk.owed.find(({ to }) => to === id);

const BAD_CANCELLATIONS = {
  lacksIcsi: { hasIcsi: false },
  namesNoSender: { cancellation: { by: '' } },
  mayNotCancel: { mayCancel: 'none' },
  mayNotCancelForAnother: { mayCancel: 'own', cancellation: { by: 'ben' } },
  isStranger: { cancellation: { by: 'dee' }, group: { documentStatus: 200 } },
};

describeMachine(MACHINE, {
  'makes its checks in order'(walk) {
    for (const [check, flaw] of Object.entries({
      lacksIcsi: { hasIcsi: false },
      namesNoSender: { alert: { ...alert, sender: '' } },
      groupIsUnknown: { group: { documentStatus: 404 } },
      groupIsUnavailable: { group: { documentStatus: 503 } },
      groupIsDisabled: { group: { ...group, isDisabled: true } },
      groupIsPreconfiguredOnly: { group: { ...group, isPreconfiguredOnly: true }, userMayRaise: false },
      mayNotRaise: { userMayRaise: false },
      isNotDedicatedGroup: { dedicatedGroup: 'tugs' },
      isNotMember: { group: { documentStatus: 200 }, groupAllowsAlert: false },
      groupForbidsAlert: { groupAllowsAlert: false },
    })) {
      expect(raise(walk, flaw).refusal?.check).toBe(check);
    }
    for (const [check, flaw] of Object.entries({
      ...BAD_CANCELLATIONS,
      groupIsUnknown: { group: { documentStatus: 404 } },
    })) {
      expect(cancel(walk, flaw).refusal?.check).toBe(check);
    }
    expect(sent(cancel(walk))).toEqual(['alertReceipt ana']);
  },

  'takes the same alert for a repeat only for 40 s'(walk) {
    expect(sent(raise(walk))).toEqual(['alert ben', 'alert cy', 'alertReceipt ana']);
    walk.answerAll();
    expect(sent(raise(walk))).toEqual(['alertReceipt ana']);
    walk.advance(40_000);
    expect(raise(walk).status).toBeUndefined();
    for (const [check, flaw] of Object.entries(BAD_CANCELLATIONS))
      expect(cancel(walk, flaw).refusal?.check).toBe(check);
    expect(cancel(walk, { cancellation: { by: 'ben' }, group: { documentStatus: 404 } }).status).toBe(200);
    expect(raise(walk, { hasSameId: true })).toMatchObject({ status: 200, sends: [] });
  },

  'tells a member of the end only when the alert is no longer on its way'(walk) {
    raise(walk, { members: ['ben', 'cy', 'dee', 'eve'] });
    walk.answer(owedTo(walk, 'ben'));
    expect(sent(cancel(walk))).toEqual(['alertEnded ben', 'alertReceipt ana']);
    expect(sent(walk.answer(owedTo(walk, 'cy')))).toEqual(['alertEnded cy']);
    expect(sent(walk.answer(owedTo(walk, 'dee'), 410))).toEqual(['alertEnded dee']);
    expect(sent(walk.end(owedTo(walk, 'eve'), 'withdrawn'))).toEqual(['alertEnded eve']);
  },

  'keeps trying a member who is away, and tells late members'(walk) {
    raise(walk);
    walk.answer(owedTo(walk, 'cy'), 403);
    expect(walk.answer(owedTo(walk, 'ben'), 480).sends).toMatchObject([{ to: 'ben', attempt: 2 }]);
    walk.advance(DAY);
    expect(walk.answer(owedTo(walk, 'ben'), 480).sends).toMatchObject([{ to: 'ben', attempt: 1 }]);
    const late = (isAfresh: boolean) =>
      sent(walk.tell(MACHINE, { type: 'members.affiliated', members: ['ana', 'ben', 'cy', 'dee'], isAfresh }));
    expect([late(false), late(true)]).toEqual([['alert dee'], ['alert cy']]);
    walk.end(owedTo(walk, 'dee'), 'withdrawn');
    expect(['ben', 'dee'].flatMap((to) => sent(walk.tell(MACHINE, { type: 'operator.resend', to })))).toEqual([
      'alert dee',
    ]);
    cancel(walk);
  },

  'tells a member again who has had older news after it'(walk) {
    raise(walk);
    walk.answer(owedTo(walk, 'ben'));
    const misled = (member: string) => sent(walk.tell(MACHINE, { type: 'member.misled', member }));
    expect([misled('ben'), misled('cy')]).toEqual([['alert ben'], []]);
    expect(sent(walk.answer(owedTo(walk, 'cy')))).toEqual(['alert cy']);
    walk.tell(MACHINE, { type: 'alert.replaced' });
    expect(sent(walk.answer(owedTo(walk, 'ben')))).toEqual([]);
    walk.tell(MACHINE, { type: 'successor.cancelled' });
    expect(sent(walk.answer(owedTo(walk, 'cy')))).toEqual(['alertEnded cy']);
  },
});
