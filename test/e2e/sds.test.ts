import { describe, expect, it } from '@jest/globals';
import { ASKS, dataPayload, freshIds, notification, sdsSignalling } from '../support/octets.js';
import { HARBOUR, startHarbour } from '../support/site.js';

describe('an SDS between two users of one server', () => {
  it('reaches the recipient unchanged, and its notification reaches the sender', async () => {
    const { ana, ben } = await startHarbour();
    const ids = freshIds();
    expect((await ana.sds(ids, { to: ben.id })).status).toBe(202);
    const copy = await ben.next();
    expect(copy.signalling).toEqual([sdsSignalling(ids, ASKS.DELIVERY)]);
    expect(copy.payload).toEqual(dataPayload('Hi'));
    expect(copy.info).toMatchObject({ requestType: 'one-to-one-sds', requestUri: ben.id, callingUserId: ana.id });

    expect((await ben.notify(ids, 'DELIVERED', { to: ana.id })).status).toBe(202);
    const told = await ana.next();
    expect(told.signalling).toEqual([notification(ids, 'DELIVERED')]);
    expect(told.info).toEqual({ requestUri: ana.id, callingUserId: ben.id });
  });

  it("aggregates a group's notifications when all have reported", async () => {
    const { ana, ben, cy } = await startHarbour({ timers: { TDC1: '1h' } });
    const ids = freshIds();
    await ana.sds(ids, { group: HARBOUR });
    for (const member of [cy, ben]) {
      expect((await member.next()).info.callingGroupId).toBe(HARBOUR);
      await member.notify(ids, 'DELIVERED', { to: ana.id, group: HARBOUR, sender: member.id });
    }
    expect((await ana.next()).signalling).toEqual([cy, ben].map(({ id }) => notification(ids, 'DELIVERED', id)));
  });
});
