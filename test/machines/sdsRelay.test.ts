import { expect } from '@jest/globals';
import {
  ANA,
  BEN,
  CY,
  DEE,
  expectRefusal,
  GOOD_GROUP,
  GROUP,
  inGroup,
  MESSAGE,
  notifies,
  oneToOne,
  POLICY,
  toGroup,
} from './facts.js';
import { describeMachine, type Walk } from './walk.js';

const RELAY = 'sdsRelay';

const reportsSent = (walk: Walk) =>
  walk.sends.flatMap(({ request }) =>
    request.kind === 'notifications' ? [request.reports.map(({ from, disposition }) => `${from} ${disposition}`)] : [],
  );

/** Each check of a notification, with a way to fail it. All that follow it fail too, so the order shows. */
function refusesNotificationsInOrder(walk: Walk, type: string) {
  walk.tell(RELAY, toGroup());
  const tell = (from: string, facts: object) =>
    walk.tell(RELAY, notifies(from, 'DELIVERED', { type, ...inGroup, ...facts }));
  const stranger = { claimedSender: CY, group: { documentStatus: 404 } };
  expectRefusal(tell(DEE, { ...stranger, addressees: [CY] }), 403, 216);
  expectRefusal(tell(DEE, { ...stranger, groupId: 'sip:other@x' }), 403, 216);
  expectRefusal(tell(DEE, { ...stranger, groupId: undefined }), 403, 216);
  expectRefusal(tell(DEE, stranger), 403);
  expectRefusal(tell(DEE, { group: { documentStatus: 404 } }), 404, 113);
  expectRefusal(tell(DEE, { group: { documentStatus: 504 } }), 504, 114);
  expectRefusal(tell(DEE, { group: { documentStatus: 200, isMember: false } }), 403, 116);
  expectRefusal(tell(DEE, {}), 403, 216);
  expectRefusal(tell(ANA, {}), 403, 216);
  expect(walk.steps).toHaveLength(1);
  for (let count = 0; count < 16; count++) expect(tell(BEN, { digest: String(count) }).status).toBe(202);
  expect(tell(BEN, { digest: '3' }).status).toBe(202);
  expectRefusal(tell(BEN, { digest: 'one more' }), 403);
  expect(walk.steps).toHaveLength(17);
}

describeMachine(RELAY, {
  'redirects a request for an alias to its holder, and keeps nothing'(walk) {
    expectRefusal(walk.tell(RELAY, oneToOne({ calledAlias: {} })), 403, 145);
    expectRefusal(walk.tell(RELAY, oneToOne({ calledAlias: { holder: BEN } })), 300);
    expect(walk.steps).toEqual([]);
  },

  'checks an ad hoc group in order, and then treats it as any group'(walk) {
    const good = { senderMayForm: true, isSupported: true, participants: 2, maxParticipants: 2 };
    const tell = (adHoc: object, more = {}) =>
      walk.tell(RELAY, toGroup({ group: undefined, adHoc: { ...good, ...adHoc }, ...more }));
    expectRefusal(tell({ senderMayForm: false, isSupported: false }), 403, 238);
    expectRefusal(tell({ isSupported: false, participants: 0 }), 403, 239);
    expectRefusal(tell({ listsOnlyVacantAliases: true, participants: 0 }), 403, 145);
    expectRefusal(tell({ participants: 0 }, { addressees: [] }), 403, 240);
    expectRefusal(tell({ participants: 3 }, { addressees: [] }), 403, 242);
    expectRefusal(tell({}, { addressees: [] }), 403, 241);
    expectRefusal(tell({}, { limits: { oneToOne: 9 } }), 403, 218);
    expect(tell({}).sends.map(({ to }) => to)).toEqual([BEN, CY]);
  },

  'lets an operator cancel only what is owed, and send again only what has failed'(walk) {
    const takes = (action: string, to: string) => walk.tell(RELAY, { type: `operator.${action}`, to }).isHandled;
    walk.tell(RELAY, toGroup());
    walk.answer(walk.owed[0]);
    expect([takes('cancel', BEN), takes('cancel', DEE), takes('resend', BEN), takes('resend', CY)]).not.toContain(true);
    expect(takes('cancel', CY)).toBe(true);
    expect(walk.steps.at(-1)!.results).toContainEqual(['recall', 'message', CY]);
    walk.end(walk.owed[0], 'withdrawn');
    walk.tell(RELAY, notifies(BEN, 'DELIVERED', inGroup));
    expect(reportsSent(walk).flat()).toEqual([`${CY} UNDELIVERED`, `${BEN} DELIVERED`]);

    expect([takes('resend', BEN), takes('resend', CY), takes('resend', CY)]).toEqual([false, true, false]);
    expect([walk.state(RELAY), walk.timers.retention]).toEqual(['accepted.delivering', undefined]);
    walk.answerAll();
    walk.tell(RELAY, notifies(CY, 'DELIVERED', inGroup));
    expect([walk.state(RELAY), reportsSent(walk).at(-1)]).toEqual(['accepted.remembered.settled', [`${CY} DELIVERED`]]);
  },

  'refuses a request that lacks a body, a sender, free IDs or a known type'(walk) {
    const all = { message: { ...MESSAGE, sender: '' }, areIdsTaken: true, requestType: 'ad-hoc-group-sds' };
    expectRefusal(walk.tell(RELAY, oneToOne({ ...all, hasExpectedBodies: false })), 403, 199);
    expect(walk.tell(RELAY, oneToOne(all)).refusal?.check).toBe('namesNoSender');
    expect(walk.tell(RELAY, oneToOne({ areIdsTaken: true })).refusal?.check).toBe('idsAreTaken');
    expectRefusal(walk.tell(RELAY, oneToOne({ requestType: 'group-fd' })), 403);
    expect(walk.steps).toEqual([]);
  },

  'checks a one-to-one SDS for size, then for exactly one target'(walk) {
    expectRefusal(walk.tell(RELAY, oneToOne({ limits: { oneToOne: 9 }, addressees: [] })), 403, 218);
    expectRefusal(walk.tell(RELAY, oneToOne({ addressees: [] })), 403, 204);
    expectRefusal(walk.tell(RELAY, oneToOne({ addressees: [BEN, CY] })), 403, 204);
    expect(walk.tell(RELAY, oneToOne({ limits: { oneToOne: 10, autoSend: 1 } })).status).toBe(202);
    expect(walk.owed).toMatchObject([{ to: BEN, request: { kind: 'message' } }]);
  },

  "checks a group SDS in the standard's order"(walk) {
    // Everything is wrong at first, and each row mends the one thing that it was refused for.
    const group = { documentStatus: 404, isPreconfiguredOnly: true, isDisabled: true, memberMaxSize: 9, maxSize: 9 };
    const limits = { autoSend: 9, autoReceive: 9 };
    const rows: [number, string, object, object][] = [
      [404, '113 group document does not exist', group, { documentStatus: 502 }],
      [502, '114 unable to retrieve group document', group, { documentStatus: 200 }],
      [403, '167 call is not allowed on the preconfigured group', group, { isPreconfiguredOnly: false }],
      [403, '115 group is disabled', group, { isDisabled: false }],
      [403, '116 user is not part of the MCData group', group, { isMember: true }],
      [403, '206 short data service not allowed for this group', group, { allowsService: true }],
      [488, '207 SDS services not supported for this group', group, { supportsService: true }],
      [403, '201 user not authorised to transmit data on this group identity', group, { mayTransmit: true }],
      [403, '208 user not authorised for MCData communications on this group', group, { memberMaxSize: 10 }],
      [403, '217 user not authorised for SDS communications on this group', group, { maxSize: 10 }],
      [403, '203 data size greater than auto-send size', limits, { autoSend: 10 }],
      [403, '203 data size greater than auto-receive size', limits, { autoReceive: 10 }],
      [403, '120 user is not affiliated to this group', group, { isAffiliated: true }],
      [403, '198 no users are affiliated to this group', group, {}],
    ];
    for (const [status, text, facts, mend] of rows) {
      const { refusal } = walk.tell(RELAY, toGroup({ group, limits, addressees: [ANA] }));
      expect(refusal).toMatchObject({ status, text: expect.stringContaining(text) });
      Object.assign(facts, mend);
    }
    expect(walk.steps).toEqual([]);
    expect(walk.tell(RELAY, toGroup({ group, limits })).status).toBe(202);
  },

  'sends a group SDS to every affiliated member but the sender'(walk) {
    walk.tell(RELAY, toGroup());
    expect(walk.owed.map(({ to }) => to)).toEqual([BEN, CY]);
  },

  'remembers a message for the retention time after its last delivery, whether or not it asked for anything'(walk) {
    walk.tell(RELAY, oneToOne({ message: { ...MESSAGE, dispositionRequest: undefined } }));
    walk.advance(1000);
    walk.answerAll();
    expect(walk.state(RELAY)).toBe('accepted.remembered.settled');
    walk.advance(POLICY.retention - 1);
    expect(walk.tell(RELAY, notifies(BEN, 'UNDELIVERED')).status).toBe(202);
    walk.advance(1);
    expectRefusal(walk.tell(RELAY, notifies(BEN, 'READ')), 403, 216);
  },

  'answers the same request again without a second delivery, and refuses any other with its IDs'(walk) {
    walk.tell(RELAY, oneToOne());
    expect(walk.tell(RELAY, oneToOne()).status).toBe(202);
    expectRefusal(walk.tell(RELAY, oneToOne({ addressees: [CY] })), 403);
    expectRefusal(walk.tell(RELAY, oneToOne({ message: { ...MESSAGE, content: 'other' } })), 403);
    expectRefusal(walk.tell(RELAY, oneToOne({ message: { ...MESSAGE, sender: CY } })), 403);
    expectRefusal(walk.tell(RELAY, toGroup()), 403);
    expect(walk.sends).toHaveLength(1);
  },

  'answers a repeated group SDS even if the group has changed since'(walk) {
    walk.tell(RELAY, toGroup());
    expect(walk.tell(RELAY, toGroup({ addressees: [], group: { ...GOOD_GROUP, isDisabled: true } })).status).toBe(202);
    expect(walk.sends).toHaveLength(2);
  },

  'refuses a notification without the ICSI, then without one target, then without a message'(walk) {
    for (const isKnown of [false, true]) {
      if (isKnown) walk.tell(RELAY, oneToOne());
      expect(walk.tell(RELAY, notifies(BEN, 'READ', { hasIcsi: false, addressees: [] })).refusal).toMatchObject({
        status: 403,
        isBare: true,
      });
      expectRefusal(walk.tell(RELAY, notifies(BEN, 'READ', { addressees: [] })), 403, 145);
      expectRefusal(walk.tell(RELAY, notifies(BEN, 'READ', { addressees: [ANA, CY] })), 403, 145);
      if (isKnown) continue;
      expectRefusal(walk.tell(RELAY, notifies(BEN, 'READ')), 403, 216);
      expectRefusal(walk.tell(RELAY, notifies(BEN, 'READ', { type: 'iwf.notification' })), 403, 216);
    }
  },

  'takes a notification only from a recipient, towards the sender, in the group': (walk) =>
    refusesNotificationsInOrder(walk, 'pf.notification'),

  'correlates a notification from inside the IWF in the same way': (walk) =>
    refusesNotificationsInOrder(walk, 'iwf.notification'),

  'skips the SIP checks for a notification from inside the IWF'(walk) {
    walk.tell(RELAY, oneToOne());
    expect(walk.tell(RELAY, notifies(BEN, 'DELIVERED', { type: 'iwf.notification', hasIcsi: undefined })).status).toBe(
      202,
    );
  },

  'correlates a notification that comes before the 200, and waits for READ if that was asked for'(walk) {
    walk.tell(RELAY, oneToOne({ message: { ...MESSAGE, dispositionRequest: 'DELIVERY_AND_READ' } }));
    expect(walk.tell(RELAY, notifies(BEN, 'DELIVERED')).status).toBe(202);
    walk.answerAll();
    expect(walk.state(RELAY)).toBe('accepted.remembered.awaitingDispositions');
    walk.tell(RELAY, notifies(BEN, 'READ'));
    expect(walk.state(RELAY)).toBe('accepted.remembered.settled');
    expect(reportsSent(walk)).toEqual([[`${BEN} DELIVERED`], [`${BEN} READ`]]);
  },

  'tells the sender UNDELIVERED when a recipient cannot be reached'(walk) {
    walk.tell(RELAY, toGroup());
    walk.answer(walk.owed[0], 415);
    walk.tell(RELAY, notifies(CY, 'DELIVERED', inGroup));
    expect(reportsSent(walk)).toEqual([[`${BEN} UNDELIVERED`, `${CY} DELIVERED`]]);
  },

  'takes only UNDELIVERED from a recipient who has left the group, and only as their first report'(walk) {
    walk.tell(RELAY, toGroup());
    walk.answerAll();
    const removed = { ...inGroup, group: { documentStatus: 200, isMember: false } };
    expectRefusal(walk.tell(RELAY, notifies(BEN, 'DELIVERED', removed)), 403, 116);
    expectRefusal(walk.tell(RELAY, notifies(DEE, 'UNDELIVERED', removed)), 403, 116);
    walk.tell(RELAY, notifies(BEN, 'UNDELIVERED', removed));
    expectRefusal(walk.tell(RELAY, notifies(BEN, 'UNDELIVERED', { ...removed, digest: 'another' })), 403, 116);
    walk.tell(RELAY, notifies(CY, 'UNDELIVERED', { ...removed, type: 'iwf.notification' }));
    expect(reportsSent(walk)).toEqual([[`${BEN} UNDELIVERED`, `${CY} UNDELIVERED`]]);
  },

  'refuses a new SDS for a recipient who is full, and still answers a repeat'(walk) {
    expectRefusal(walk.tell(RELAY, oneToOne({ isRecipientFull: true })), 486);
    walk.tell(RELAY, oneToOne());
    expect(walk.tell(RELAY, oneToOne({ isRecipientFull: true })).status).toBe(202);
  },

  'withdraws the copy of a recipient who reports, and relays each disposition once'(walk) {
    walk.tell(RELAY, toGroup({ policy: { ...POLICY, withdraws: true, relaysOnce: true } }));
    const says = (from: string, disposition: string, facts = {}) =>
      walk.tell(RELAY, notifies(from, disposition, { ...inGroup, ...facts })).results;
    expect(says(BEN, 'DELIVERED')).toContainEqual(['recall', 'message', BEN]);
    expect(says(BEN, 'DELIVERED', { digest: 'later' })).toEqual([['answer', 202]]);
    expect(says(BEN, 'READ')).not.toContainEqual(['recall', 'message', BEN]);
    expect(says(CY, 'DELIVERED', { type: 'iwf.notification' })).toContainEqual(['recall', 'message', CY]);
    expect(walk.state(RELAY)).toBe('accepted.remembered.settled');
    expect(reportsSent(walk)).toEqual([[`${BEN} DELIVERED`, `${BEN} READ`, `${CY} DELIVERED`]]);
  },

  'is not forgotten while a report is held, and is remembered afresh from its release'(walk) {
    walk.tell(RELAY, toGroup());
    for (const type of ['report.held', 'report.held', 'report.released']) walk.tell(RELAY, { type });
    walk.answerAll();
    walk.advance(2 * POLICY.retention);
    walk.tell(RELAY, { type: 'report.released' });
    expect(walk.timers).toEqual({ retention: POLICY.retention });
    walk.advance(POLICY.retention);
    expect(walk.state(RELAY)).toBeUndefined();
  },

  'does not say UNDELIVERED of a recipient who has reported'(walk) {
    walk.tell(RELAY, oneToOne());
    walk.tell(RELAY, notifies(BEN, 'DELIVERED'));
    walk.answer(walk.owed[0], 404);
    expect(reportsSent(walk)).toEqual([[`${BEN} DELIVERED`]]);
  },

  'without reportUndelivered, only stops waiting for that recipient'(walk) {
    walk.tell(RELAY, toGroup({ policy: { ...POLICY, reportUndelivered: false } }));
    walk.tell(RELAY, notifies(CY, 'DELIVERED', { ...inGroup, groupId: GROUP }));
    walk.answer(walk.owed[0], 404);
    expect(reportsSent(walk)).toEqual([[`${CY} DELIVERED`]]);
  },
});
