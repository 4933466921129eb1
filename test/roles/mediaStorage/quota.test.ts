import { describe, expect, it } from '@jest/globals';
import { Quota } from '../../../src/roles/mediaStorage/quota.js';
import { VirtualClock } from '../../support/virtualClock.js';
import { MemoryDisk } from './memoryDisk.js';

/** A file that is found on the disk belongs to the user whom its id names. */
function quotaOf100(userQuota = 100) {
  const [disk, clock, lookedUp] = [new MemoryDisk(), new VirtualClock(), [] as string[]];
  const uploaderOf = async (id: string) => (lookedUp.push(id), id);
  const quota = new Quota({ limits: { quota: 100, userQuota }, disk, clock, uploaderOf });
  const upload = async (id: string, octets: number, user = 'ana') =>
    (await quota.announce(id, user, octets)) ?? (await quota.receive(id, octets)) ?? 'fits';
  return { disk, clock, quota, upload, lookedUp };
}

describe('the quota', () => {
  it("promises the same room to only one of a user's uploads", async () => {
    const { quota, upload } = quotaOf100();
    expect(await Promise.all(['a', 'b', 'c'].map((id) => upload(id, 40)))).toEqual(['fits', 'fits', 'quota']);
    expect([await quota.receive('a', 60), await quota.receive('a', 61)]).toEqual([undefined, 'quota']);
    quota.free('b');
    expect(await upload('c', 40)).toBe('fits');
  });

  it('gives room that is only announced to the user whose octets come first', async () => {
    const { quota, upload } = quotaOf100();
    await quota.announce('a', 'ana', 100);
    await quota.receive('a', 1);
    expect(await upload('b', 99, 'ben')).toBe('fits');
    expect(await quota.receive('a', 2)).toBe('quota');
  });

  it("counts a user's files, also those that it found, and asks once whose they are", async () => {
    const { disk, clock, upload, lookedUp } = quotaOf100(50);
    disk.files.set('ana', Buffer.alloc(30));
    expect([await upload('a', 21), await upload('a', 20)]).toEqual(['userQuota', 'fits']);
    await clock.advance(5000);
    expect([await upload('b', 1), await upload('b', 50, 'ben')]).toEqual(['userQuota', 'fits']);
    expect(lookedUp).toEqual(['ana']);
  });

  it('counts a file once, while it is written and afterwards', async () => {
    const { quota, disk, clock, upload } = quotaOf100();
    await upload('a', 60);
    disk.files.set('a', Buffer.alloc(60));
    for (const change of [() => undefined, () => quota.keep('a'), () => undefined]) {
      change();
      await clock.advance(5000);
      expect([await upload('b', 41), await upload('b', 40)]).toEqual(['quota', 'fits']);
      quota.free('b');
    }
  });

  it('counts what was there at the start, and gives back its room as soon as it is removed', async () => {
    const { quota, disk, upload } = quotaOf100();
    disk.files.set('old', Buffer.alloc(100));
    expect(await upload('a', 1)).toBe('quota');
    await disk.remove('old');
    quota.free('old');
    expect(await upload('a', 100)).toBe('fits');
  });

  it('sees within 5 s what another node has written or removed', async () => {
    const { disk, clock, upload } = quotaOf100();
    await upload('a', 10);
    disk.files.set('theirs', Buffer.alloc(90));
    await clock.advance(5000);
    expect(await upload('b', 1)).toBe('quota');
    disk.files.delete('theirs');
    await clock.advance(5000);
    expect(await upload('b', 90)).toBe('fits');
  });

  it('does not count the disk again for each upload that it refuses', async () => {
    const { quota, disk, upload } = quotaOf100();
    const list = disk.list.bind(disk);
    let counts = 0;
    disk.list = () => (counts++, list());
    for (const id of ['a', 'b', 'c']) {
      expect(await upload(id, 101)).toBe('quota');
      quota.cancel(id);
    }
    expect(counts).toBe(1);
  });
});
