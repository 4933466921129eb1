import { expect, it } from '@jest/globals';
import { PARTIAL_DOWNLOADS_KEPT } from '../../../machines/mediaStorage/storedFile.js';
import { isFinished } from '../../../src/engine/record.js';
import { ANA, BEN, CY, expectRefusal } from '../facts.js';
import { describeMachine, Walk } from '../walk.js';

const FILE = 'storedFile';
const HOUR = 3_600_000;

const upload = (type: string, facts = {}) => ({
  type,
  uploader: ANA,
  mayTransmit: true,
  limits: { anyFile: 100 },
  unusedFile: HOUR,
  size: 100,
  hasRoom: true,
  ...facts,
});

function store(walk: Walk) {
  walk.tell(FILE, upload('ue.upload', { size: 0 }));
  expect(walk.tell(FILE, upload('upload.synced')).status).toBe(201);
}

const hold = (walk: Walk, source: string, recipients: string[], until = 1) =>
  walk.tell(FILE, { type: 'cf.hold', source, until, recipients });
const release = (walk: Walk, source: string, until = 1) => walk.tell(FILE, { type: 'cf.release', source, until });

function downloadStatus(walk: Walk, by: string) {
  const { status, refusal } = walk.tell(FILE, { type: 'ue.download', by });
  return status ?? refusal?.status;
}

const completes = (walk: Walk, by: string, start: number, end: number) =>
  walk.tell(FILE, { type: 'download.ended', by, start, end }).status === 200;

describeMachine(FILE, {
  'checks who uploads, then the size, then the room'(walk) {
    // Everything is wrong at first, and each row mends the one thing that it was refused for.
    const group = { documentStatus: 404, isPreconfiguredOnly: true, isDisabled: true, memberMaxSize: 99, maxSize: 99 };
    const limits = { anyFile: 99, oneToOne: 99 };
    const facts = { claimedUser: BEN, mayTransmit: false, hasRoom: false, isOverUserQuota: true, group, limits };
    const rows: [string, number, object, object][] = [
      ['claimsAnotherUser', 403, facts, { claimedUser: ANA }],
      ['mayNotTransmit', 403, facts, { mayTransmit: true }],
      ['groupIsUnknown', 403, group, { documentStatus: 504 }],
      ['groupIsUnavailable', 503, group, { documentStatus: 200 }],
      ['groupIsDisabled', 403, group, { isDisabled: false }],
      ['groupIsPreconfiguredOnly', 403, group, { isPreconfiguredOnly: false }],
      ['isNotMember', 403, group, { isMember: true }],
      ['groupForbidsService', 403, group, { allowsService: true }],
      ['groupLacksService', 403, group, { supportsService: true }],
      ['mayNotTransmitInGroup', 403, group, { mayTransmit: true }],
      ['exceedsFileSize', 413, limits, { anyFile: 100 }],
      ['exceedsOneToOneSize', 413, limits, { oneToOne: 100 }],
      ['exceedsMemberSize', 413, group, { memberMaxSize: 100 }],
      ['exceedsGroupSize', 413, group, { maxSize: 100 }],
      ['exceedsQuota', 507, facts, { hasRoom: true }],
      ['exceedsUserQuota', 507, facts, { isOverUserQuota: false }],
    ];
    for (const [check, status, wrong, mend] of rows) {
      expect(walk.tell(FILE, upload('ue.upload', facts)).refusal).toMatchObject({ check, status });
      Object.assign(wrong, mend);
    }
    expect(walk.steps).toEqual([]);
    walk.tell(FILE, upload('ue.upload', facts));
    expect(walk.state(FILE)).toBe('uploading');
  },

  'checks again as the file grows and when it is whole, and deletes a broken upload'(walk) {
    walk.tell(FILE, upload('ue.upload', { size: 0 }));
    expectRefusal(walk.tell(FILE, upload('upload.continued', { size: 101 })), 413);
    expectRefusal(walk.tell(FILE, upload('upload.synced', { size: 101 })), 413);
    expect(downloadStatus(walk, ANA)).toBe(404);
    walk.tell(FILE, { type: 'upload.broken' });
    expect(walk.owed).toMatchObject([{ request: { kind: 'deleteFile' } }]);
  },

  'waits for an upload as long as it is heard of, and then deletes it'(walk) {
    walk.tell(FILE, upload('ue.upload'));
    for (let count = 0; count < 5; count++) {
      walk.advance(HOUR - 1);
      walk.tell(FILE, upload('upload.continued'));
    }
    expect(walk.state(FILE)).toBe('uploading');
    walk.advance(HOUR);
    expect(walk.state(FILE)).toBe('deleting');
    expectRefusal(walk.tell(FILE, upload('upload.continued')), 408);
    walk.answerAll();
    expectRefusal(walk.tell(FILE, upload('upload.synced')), 408);
    expect(isFinished(walk.record)).toBe(true);
  },

  'deletes a file that no request offers, however often its uploader fetches it'(walk) {
    store(walk);
    walk.advance(HOUR - 1);
    expect([ANA, BEN].map((user) => downloadStatus(walk, user))).toEqual([200, 403]);
    walk.advance(1);
    expect(downloadStatus(walk, ANA)).toBe(404);
  },

  'keeps a file until the last request releases it, for the recipients of those that still hold it'(walk) {
    store(walk);
    hold(walk, 'first', [BEN]);
    hold(walk, 'second', [CY]);
    walk.advance(1000 * HOUR);
    expect(isFinished(walk.record)).toBe(false);
    expect([ANA, BEN, CY].map((user) => downloadStatus(walk, user))).toEqual([200, 200, 200]);
    release(walk, 'first');
    expect(release(walk, 'first').isHandled).toBe(false);
    expect([ANA, BEN, CY].map((user) => downloadStatus(walk, user))).toEqual([200, 403, 200]);
    release(walk, 'second');
    expect([ANA, BEN, CY].map((user) => downloadStatus(walk, user))).toEqual([404, 404, 404]);
  },

  'does not let a late release free a later message that has the same IDs'(walk) {
    store(walk);
    hold(walk, 'same', [BEN], 1);
    hold(walk, 'same', [BEN], 2);
    release(walk, 'same', 1);
    release(walk, 'same', 1);
    expect(walk.state(FILE)).toBe('stored.held');
  },

  'keeps its record until the deletion has succeeded'(walk) {
    store(walk);
    walk.advance(HOUR);
    for (let count = 0; count < 30; count++) {
      walk.answerAll(500);
      walk.advance(HOUR);
    }
    expect(walk.state(FILE)).toBe('deleting');
    walk.answerAll();
    expect(isFinished(walk.record)).toBe(true);
  },

  'counts a download when every octet has been sent to that user, in however many ranges'(walk) {
    store(walk);
    hold(walk, 'first', [BEN, CY]);
    expect(completes(walk, BEN, 99, 100)).toBe(false);
    expect(completes(walk, BEN, 0, 60)).toBe(false);
    expect(completes(walk, BEN, 0, 10)).toBe(false);
    expect(completes(walk, BEN, 61, 100)).toBe(false);
    expect(completes(walk, CY, 60, 100)).toBe(false);
    expect(completes(walk, BEN, 50, 100)).toBe(true);
    expect(completes(walk, CY, 0, 100)).toBe(true);
  },
});

it('remembers a bounded number of unfinished downloads', () => {
  const walk = new Walk();
  store(walk);
  hold(walk, 'first', [BEN]);
  for (let count = 0; count <= PARTIAL_DOWNLOADS_KEPT; count++) completes(walk, `sip:${count}@x`, 0, 50);
  expect([0, 1].map((count) => completes(walk, `sip:${count}@x`, 50, 100))).toEqual([false, true]);
});
