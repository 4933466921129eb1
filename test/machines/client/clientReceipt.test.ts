import { expect } from '@jest/globals';
import type { ReceiptEffect } from '../../../machines/client/clientReceipt.js';
import { advance } from '../../../src/engine/statechart.js';
import { currentMachines } from '../../../src/procedures/current.js';
import { describeMachine, type Walk } from '../walk.js';

const RECEIPT = 'clientReceipt';
const TDU1 = 120;
const ready = { hasApplicationId: false, isReady: { user: true, application: true } };

/** The engine knows only a server's effects, so a client's are read from the same transition. */
function effectsOf(walk: Walk, event: { type: string }) {
  const { commands } = advance(walk.record.instances.get(RECEIPT) ?? currentMachines.initial(RECEIPT), event);
  return (commands as ReceiptEffect[]).flatMap((effect): (string | number)[] => {
    if (effect.type === 'answer') return [effect.status];
    if (effect.type === 'present') return [effect.to];
    return effect.type === 'notify' ? [effect.disposition] : [];
  });
}

function tell(walk: Walk, type: string, facts = {}) {
  const effects = effectsOf(walk, { type, ...facts });
  walk.tell(RECEIPT, { type, ...facts });
  return effects;
}

const sds = (walk: Walk, dispositionRequest?: string, facts = {}) =>
  tell(walk, 'pf.message', { ...ready, isFile: false, isMandatoryDownload: false, dispositionRequest, TDU1, ...facts });

const file = (walk: Walk, facts = {}) => sds(walk, 'FILE_DOWNLOAD_COMPLETED_UPDATE', { isFile: true, ...facts });

const expiry = (walk: Walk, facts = {}) => tell(walk, 'pf.fileUnavailable', { ...ready, ...facts });

const noApplication = { hasApplicationId: true, isReady: { user: true, application: false } };
const noUser = { isReady: { user: false, application: true } };

describeMachine('clientReceipt', {
  'owes nothing unless it is asked'(walk) {
    expect(sds(walk)).toEqual([200, 'user']);
    expect(tell(walk, 'user.read')).toEqual([]);
  },

  'sends DELIVERED at once, and answers a repeat without showing it'(walk) {
    expect(sds(walk, 'DELIVERY')).toEqual([200, 'user', 'DELIVERED']);
    expect(sds(walk, 'DELIVERY')).toEqual([200]);
    expect(tell(walk, 'user.read')).toEqual([]);
  },

  'sends READ once, when the message is shown'(walk) {
    expect(sds(walk, 'READ')).toEqual([200, 'user']);
    expect(tell(walk, 'user.read')).toEqual(['READ']);
    expect(tell(walk, 'user.read')).toEqual([]);
  },

  'sends DELIVERED AND READ when the message is shown within TDU1'(walk) {
    expect(sds(walk, 'DELIVERY_AND_READ')).toEqual([200, 'user']);
    walk.advance(TDU1 - 1);
    expect(tell(walk, 'user.read')).toEqual(['DELIVERED_AND_READ']);
    expect(walk.timers).toEqual({});
  },

  'sends DELIVERED when TDU1 expires, which a repeat does not put off, and READ later'(walk) {
    sds(walk, 'DELIVERY_AND_READ');
    walk.advance(20);
    sds(walk, 'DELIVERY_AND_READ');
    expect(walk.timers).toEqual({ TDU1: TDU1 - 20 });
    const [timer] = walk.record.timers.values();
    expect(effectsOf(walk, { type: timer!.id })).toEqual(['DELIVERED']);
    walk.advance(TDU1 - 20);
    expect(tell(walk, 'user.read')).toEqual(['READ']);
  },

  'sends DELIVERED when the client closes under TDU1'(walk) {
    sds(walk, 'DELIVERY_AND_READ');
    expect(tell(walk, 'client.closing')).toEqual(['DELIVERED']);
    expect(walk.timers).toEqual({});
  },

  'answers 480 while whoever a message is for cannot take it'(walk) {
    expect(sds(walk, 'DELIVERY', noUser)).toEqual([480]);
    expect(sds(walk, 'DELIVERY', noApplication)).toEqual([480]);
    expect(sds(walk, 'DELIVERY', { ...noUser, hasApplicationId: true })).toEqual([200, 'application', 'DELIVERED']);
  },

  'reports a file as deferred, accepted and completed, once each'(walk) {
    expect(file(walk)).toEqual([200, 'user']);
    const events = [
      'user.defer',
      'user.defer',
      'user.accept',
      'user.accept',
      'user.reject',
      'file.saved',
      'file.saved',
    ];
    expect(events.flatMap((type) => tell(walk, type))).toEqual([
      'FILE_DOWNLOAD_DEFERRED',
      'FILE_DOWNLOAD_REQUEST_ACCEPTED',
      'FILE_DOWNLOAD_COMPLETED',
    ]);
  },

  'reports a file as rejected'(walk) {
    file(walk);
    expect(tell(walk, 'user.reject')).toEqual(['FILE_DOWNLOAD_REQUEST_REJECTED']);
  },

  'accepts a mandatory download unasked, and reports its end only if asked'(walk) {
    const mandatory = { isMandatoryDownload: true, dispositionRequest: undefined };
    expect(file(walk, mandatory)).toEqual([200, 'user', 'FILE_DOWNLOAD_REQUEST_ACCEPTED']);
    expect(['user.reject', 'user.defer', 'file.saved'].flatMap((type) => tell(walk, type))).toEqual([]);
    expect(walk.state(RECEIPT)).toBe('settled');
  },

  'tells the user once that a file has expired, or answers 480'(walk) {
    file(walk);
    expect(expiry(walk, noUser)).toEqual([480]);
    expect(expiry(walk)).toEqual([200, 'user']);
    expect(expiry(walk)).toEqual([200]);
    expect(tell(walk, 'user.accept')).toEqual([]);
  },

  'tells the application that its file has expired, even of an offer that it never saw'(walk) {
    expect(expiry(walk, noApplication)).toEqual([480]);
    expect(expiry(walk, { hasApplicationId: true })).toEqual([200, 'application']);
  },
});
