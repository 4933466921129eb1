import { expect } from '@jest/globals';
import { MOST_OFFERS } from '../../machines/fileAvailability.js';
import * as facts from './facts.js';
import { ANA, BEN, CY, DEE, expectRefusal, GOOD_GROUP, GROUP, inGroup, notifies, POLICY } from './facts.js';
import { describeMachine, START, type Walk } from './walk.js';

const FD = 'fileAvailability';
const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const REJECTED = 'FILE_DOWNLOAD_REQUEST_REJECTED';

const MESSAGE = { ...facts.MESSAGE, service: 'fd', dispositionRequest: 'FILE_DOWNLOAD_COMPLETED_UPDATE' };
const FILE = {
  isTowardsIwf: false,
  signallingMessages: 1,
  payloads: 1,
  isFileUrl: true,
  key: 'file:chart',
  senderMayDownload: true,
  isMandatoryDownload: false,
  defaultAvailability: HOUR,
  maxAvailability: 90 * DAY,
};

const oneToOne = (more = {}) => facts.oneToOne({ requestType: 'one-to-one-fd', message: MESSAGE, file: FILE, ...more });
const toGroup = (more = {}) =>
  facts.toGroup({ requestType: 'group-fd', message: { ...MESSAGE, group: GROUP }, file: FILE, ...more });

const sentTo = (walk: Walk, kind: string) =>
  walk.sends.filter(({ request }) => request.kind === kind).map(({ to }) => to);

const availability = (availableUntil: number | undefined, TDC2: number, availableFor?: number) => (walk: Walk) => {
  walk.tell(FD, oneToOne({ file: { ...FILE, availableUntil, availableFor } }));
  expect(walk.timers).toEqual({ TDC2 });
};

const download = (request: object, addMandatoryDownload: boolean) => (walk: Walk) => {
  walk.tell(FD, request as { type: string });
  expect(walk.owed[0]!.request).toMatchObject({ kind: 'message', addMandatoryDownload });
};

function refusesNotifications(walk: Walk) {
  walk.tell(FD, toGroup());
  const tell = (from: string, more = {}) => walk.tell(FD, notifies(from, REJECTED, { ...inGroup, ...more }));
  expectRefusal(tell(BEN, { hasIcsi: false }), 403);
  expectRefusal(tell(BEN, { addressees: [] }), 403, 145);
  expectRefusal(tell(BEN, { addressees: [CY] }), 403, 216);
  expectRefusal(tell(BEN, { claimedSender: CY }), 403);
  expectRefusal(tell(BEN, { group: { documentStatus: 404 } }), 404, 113);
  expectRefusal(tell(BEN, { group: { documentStatus: 504 } }), 504, 114);
  expectRefusal(tell(DEE, { group: { documentStatus: 200, isMember: false } }), 403, 116);
  expectRefusal(tell(DEE), 403, 216);
  expect(walk.steps).toHaveLength(1);
  for (let count = 0; count < 16; count++) expect(tell(BEN, { digest: String(count) }).status).toBe(202);
  expect(tell(BEN, { digest: '0' }).status).toBe(202);
  expectRefusal(tell(BEN), 403);
  expect(sentTo(walk, 'releaseFile')).toEqual([]);
}

describeMachine(FD, {
  'redirects a request for an alias to its holder, and keeps nothing'(walk) {
    expectRefusal(walk.tell(FD, oneToOne({ calledAlias: {} })), 403, 145);
    expectRefusal(walk.tell(FD, oneToOne({ calledAlias: { holder: BEN } })), 300);
    expect(walk.steps).toEqual([]);
  },

  'lets an operator cancel a request, and send it again while the file is there'(walk) {
    const operator = (action: string) => walk.tell(FD, { type: `operator.${action}`, to: BEN });
    walk.tell(FD, oneToOne());
    expect(operator('cancel').results).toContainEqual(['recall', 'message', BEN]);
    walk.end(walk.owed[0], 'withdrawn');
    operator('resend');
    expect(sentTo(walk, 'message')).toEqual([BEN, BEN]);
    walk.answerAll(404);
    walk.advance(FILE.defaultAvailability);
    expectRefusal(operator('resend'), 410);
  },

  'on the media plane needs no URL, has its own warning for size, and still owes the file to who accepts'(walk) {
    const file = { ...FILE, media: 'transferred', payloads: 0, isFileUrl: false };
    const invited = { file: { ...file, media: 'invitation', key: undefined, senderMayDownload: false } };
    expectRefusal(walk.tell(FD, toGroup({ ...invited, size: 11, group: { ...GOOD_GROUP, maxSize: 10 } })), 403, 219);
    const message = { ...MESSAGE, group: GROUP, plane: 'media' };
    walk.tell(FD, toGroup({ file, message, policy: { ...POLICY, withdraws: true } }));
    const recalls = (says: string) =>
      walk
        .tell(FD, notifies(BEN, says as never, { ...inGroup, digest: says }))
        .results.some(([kind]) => kind === 'recall');
    expect(['FILE_DOWNLOAD_REQUEST_ACCEPTED', 'FILE_DOWNLOAD_COMPLETED'].map(recalls)).toEqual([false, true]);
  },

  'refuses a request for a recipient who is full'(walk) {
    expectRefusal(walk.tell(FD, oneToOne({ isRecipientFull: true })), 486);
  },

  'withdraws a request on a report and at TDC2, and tells only who got it that the file has expired'(walk) {
    walk.tell(FD, toGroup({ addressees: [BEN, CY, DEE], policy: { ...facts.POLICY, withdraws: true } }));
    walk.answer(walk.owed[0]);
    const { results } = walk.tell(FD, notifies(CY, 'FILE_DOWNLOAD_DEFERRED', inGroup));
    expect(results).toContainEqual(['recall', 'message', CY]);
    walk.advance(FILE.defaultAvailability);
    expect(walk.steps.at(-1)!.results).toContainEqual(['recall', 'message', DEE]);
    expect(sentTo(walk, 'fileExpired')).toEqual([BEN, CY]);
  },

  "checks an FD request in the standard's order"(walk) {
    // Everything is wrong at first, and each row mends the one thing that it was refused for.
    const offers = { ...MOST_OFFERS };
    const file = { ...FILE, isTowardsIwf: true, signallingMessages: 2, payloads: 2, isFileUrl: false };
    Object.assign(file, { key: undefined, senderMayDownload: false, offers });
    const message = { ...MESSAGE, sender: '' };
    const request = { hasExpectedBodies: false, areIdsTaken: true, requestType: 'group-sds', addressees: [], file };
    const limits = { oneToOne: 9 };
    const rows: [string, number, number | undefined, object, object][] = [
      ['isTowardsIwf', 488, undefined, file, { isTowardsIwf: false }],
      ['lacksExpectedBodies', 403, 199, request, { hasExpectedBodies: true }],
      ['lacksSingleSignalling', 403, 209, file, { signallingMessages: 1 }],
      ['lacksSinglePayload', 403, 210, file, { payloads: 1 }],
      ['payloadIsNotFileUrl', 403, 211, file, { isFileUrl: true }],
      ['fileIsNotStoredHere', 403, 212, file, { key: FILE.key }],
      ['namesNoSender', 403, undefined, message, { sender: ANA }],
      ['senderMayNotOfferFile', 403, 212, file, { senderMayDownload: true }],
      ['fileIsOfferedTooOften', 403, undefined, offers, { recipients: MOST_OFFERS.recipients + 1, requests: 1 }],
      ['fileIsOfferedTooOften', 403, undefined, offers, { recipients: 1, requests: MOST_OFFERS.requests - 1 }],
      ['idsAreTaken', 403, undefined, request, { areIdsTaken: false }],
      ['otherwise', 403, undefined, request, { requestType: 'one-to-one-fd' }],
      ['lacksSingleTarget', 403, 205, request, { addressees: [BEN, CY] }],
      ['lacksSingleTarget', 403, 205, request, { addressees: [BEN] }],
      ['exceedsOneToOneSize', 403, 220, limits, { oneToOne: 10 }],
    ];
    for (const [check, status, warning, wrong, mend] of rows) {
      const taken = walk.tell(FD, oneToOne({ ...request, message, limits }));
      expect(taken.refusal?.check).toBe(check);
      expectRefusal(taken, status, warning);
      Object.assign(wrong, mend);
    }
    expect(walk.steps).toEqual([]);
    expect(walk.tell(FD, oneToOne({ ...request, message, limits })).status).toBe(202);
  },

  "checks a group in the standard's order, in which 115 comes before 167"(walk) {
    const group = { documentStatus: 404, isPreconfiguredOnly: true, isDisabled: true, memberMaxSize: 9, maxSize: 9 };
    const rows: [number, number, object][] = [
      [404, 113, { documentStatus: 502 }],
      [502, 114, { documentStatus: 200 }],
      [403, 115, { isDisabled: false }],
      [403, 167, { isPreconfiguredOnly: false }],
      [403, 116, { isMember: true }],
      [403, 213, { allowsService: true }],
      [488, 214, { supportsService: true }],
      [403, 201, { mayTransmit: true }],
      [403, 208, { memberMaxSize: 10 }],
      [403, 208, { maxSize: 10 }],
      [403, 120, { isAffiliated: true }],
      [403, 198, {}],
    ];
    for (const [status, warning, mend] of rows) {
      expectRefusal(walk.tell(FD, toGroup({ group, addressees: [ANA] })), status, warning);
      Object.assign(group, mend);
    }
    expect(walk.steps).toEqual([]);
    expect(walk.tell(FD, toGroup({ group })).status).toBe(202);
  },

  'holds the file for its recipients in the step that accepts the request'(walk) {
    const event = { type: 'cf.hold', until: START + HOUR, recipients: [BEN, CY] };
    expect(walk.tell(FD, toGroup()).toOtherRecords).toEqual([{ key: FILE.key, instance: 'storedFile', event }]);
    expect(sentTo(walk, 'message')).toEqual([BEN, CY]);
  },

  'answers a repeat without holding the file twice, even once it has gone'(walk) {
    walk.tell(FD, oneToOne());
    expect(walk.tell(FD, oneToOne())).toMatchObject({ status: 202, toOtherRecords: [], sends: [] });
    expectRefusal(walk.tell(FD, oneToOne({ addressees: [CY] })), 403);
    walk.advance(HOUR);
    expect(walk.tell(FD, oneToOne({ file: { ...FILE, key: undefined } })).status).toBe(202);
  },

  'makes the download mandatory at the one-to-one threshold': download(oneToOne({ limits: { autoReceive: 10 } }), true),
  'leaves a larger file to the recipient': download(oneToOne({ limits: { autoReceive: 9 } }), false),
  "makes it mandatory at a group's threshold": download(
    toGroup({ group: { ...GOOD_GROUP, maxAutoReceiveSize: 10 } }),
    true,
  ),
  'does not apply the one-to-one threshold to a group': download(toGroup({ limits: { autoReceive: 10 } }), false),
  'does not add a second Mandatory download': download(
    oneToOne({ limits: { autoReceive: 10 }, file: { ...FILE, isMandatoryDownload: true } }),
    false,
  ),

  'takes TDC2 from policy when the Metadata has none': availability(undefined, HOUR),
  'takes TDC2 from the Metadata': availability(START + 30 * DAY, 30 * DAY),
  'caps TDC2': availability(START + 91 * DAY, 90 * DAY),
  'expires at once a file whose time has passed': availability(START - 1, 0),
  "counts a time that has passed from the request's own time": availability(START - HOUR, 2 * HOUR, 2 * HOUR),
  'keeps a time that is still to come, whatever the clock of its sender': availability(START + HOUR, HOUR, DAY),

  'tells exactly those who have not downloaded the file that it has expired, then releases it'(walk) {
    const [eve, fay] = ['sip:eve@x', 'sip:fay@x'];
    walk.tell(FD, toGroup({ addressees: [ANA, BEN, CY, DEE, eve, fay] }));
    walk.answerAll();
    walk.tell(FD, notifies(BEN, 'FILE_DOWNLOAD_COMPLETED', inGroup));
    walk.tell(FD, { type: 'file.downloaded', by: CY });
    walk.tell(FD, notifies(DEE, REJECTED, inGroup));
    walk.tell(FD, notifies(eve, 'FILE_DOWNLOAD_REQUEST_ACCEPTED', inGroup));
    walk.tell(FD, notifies(fay, 'FILE_DOWNLOAD_DEFERRED', inGroup));
    for (const by of [CY, ANA]) expect(walk.tell(FD, { type: 'file.downloaded', by }).isHandled).toBe(false);
    walk.advance(HOUR - 1);
    expect(sentTo(walk, 'fileExpired')).toEqual([]);
    walk.advance(1);
    expect(sentTo(walk, 'fileExpired')).toEqual([DEE, eve, fay]);
    expect(walk.owed.at(-1)).toMatchObject({ to: FILE.key, request: { kind: 'releaseFile', until: START + HOUR } });
    expect(walk.state(FD)).toBe('accepted.closed.expired');
  },

  'releases the file when its one recipient rejects it, and sends no expiry notice'(walk) {
    walk.tell(FD, oneToOne());
    expect(walk.tell(FD, notifies(BEN, REJECTED)).status).toBe(202);
    expect(sentTo(walk, 'notifications')).toEqual([ANA]);
    walk.finish();
    expect([sentTo(walk, 'releaseFile'), sentTo(walk, 'fileExpired')]).toEqual([[FILE.key], []]);
  },

  "releases a group's file only when every recipient has rejected it"(walk) {
    walk.tell(FD, toGroup());
    walk.tell(FD, notifies(BEN, REJECTED, inGroup));
    walk.tell(FD, notifies(CY, 'FILE_DOWNLOAD_DEFERRED', inGroup));
    expect(walk.state(FD)).toBe('accepted.available');
    walk.tell(FD, notifies(CY, REJECTED, inGroup));
    expect(walk.state(FD)).toBe('accepted.closed.rejected');
    expect(sentTo(walk, 'releaseFile')).toEqual([FILE.key]);
  },

  'keeps the file for a recipient who cannot be reached, and does not wait for their notification'(walk) {
    walk.tell(FD, toGroup({ addressees: [BEN, CY, DEE] }));
    const [, toCy, toDee] = walk.owed;
    walk.tell(FD, notifies(BEN, REJECTED, inGroup));
    walk.answer(toCy, 404);
    expect(sentTo(walk, 'notifications')).toEqual([]);
    walk.answer(toDee, 404);
    expect(sentTo(walk, 'notifications')).toEqual([ANA]);
    expect(walk.state(FD)).toBe('accepted.available');
  },

  'lets no refused notification release the file': refusesNotifications,

  'correlates notifications after TDC2, until the request is forgotten'(walk) {
    walk.tell(FD, oneToOne());
    walk.answerAll();
    walk.advance(POLICY.retention - 1);
    expect(walk.tell(FD, notifies(BEN, 'FILE_DOWNLOAD_COMPLETED')).status).toBe(202);
    walk.advance(1);
    expectRefusal(walk.tell(FD, notifies(BEN, REJECTED, { hasIcsi: false })), 403);
    expectRefusal(walk.tell(FD, notifies(BEN, REJECTED, { addressees: [] })), 403, 145);
    expectRefusal(walk.tell(FD, notifies(BEN, REJECTED)), 403, 216);
  },
});

const discovery = (more = {}) => ({
  type: 'pf.discovery',
  user: ANA,
  controller: MESSAGE.controller,
  isTowardsIwf: false,
  delivery: POLICY.delivery,
  ...more,
});

describeMachine('storageDiscovery', {
  'answers 200, and sends the address in a request of its own'(walk) {
    expect(walk.tell('storageDiscovery', discovery()).status).toBe(200);
    expect(walk.owed).toMatchObject([{ to: ANA, request: { kind: 'storageAddress' } }]);
  },

  'checks a group as for an FD request, but for no size and no recipients'(walk) {
    const group = { documentStatus: 404, isPreconfiguredOnly: true, isDisabled: true, maxSize: 0 };
    const ask = (more = {}) => walk.tell('storageDiscovery', discovery({ groupId: GROUP, group, ...more }));
    expectRefusal(ask({ isTowardsIwf: true, user: '' }), 488);
    expectRefusal(ask({ user: '' }), 403);
    const rows: [number, number, object][] = [
      [404, 113, { documentStatus: 502 }],
      [502, 114, { documentStatus: 200 }],
      [403, 115, { isDisabled: false }],
      [403, 167, { isPreconfiguredOnly: false }],
      [403, 116, { isMember: true }],
      [403, 213, { allowsService: true }],
      [488, 214, { supportsService: true }],
      [403, 201, { mayTransmit: true }],
      [403, 120, { isAffiliated: true }],
    ];
    for (const [status, warning, mend] of rows) {
      expectRefusal(ask(), status, warning);
      Object.assign(group, mend);
    }
    expect(ask().status).toBe(200);
    expect(walk.owed).toMatchObject([{ to: ANA, request: { group: GROUP } }]);
  },
});
