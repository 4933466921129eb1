import { describe, expect, it } from '@jest/globals';
import { Quota } from '../../src/media/quota.js';
import { VirtualClock } from '../support/virtualClock.js';
import { MemoryDisk } from './memoryDisk.js';

function quotaOf100() {
  const [disk, clock] = [new MemoryDisk(), new VirtualClock()];
  return { disk, clock, quota: new Quota(100, disk, clock) };
}

describe('the quota', () => {
  it('promises the same room to only one of several uploads', async () => {
    const { quota } = quotaOf100();
    expect(await Promise.all(['a', 'b', 'c'].map((id) => quota.reserve(id, 40)))).toEqual([true, true, false]);
    expect([await quota.reserve('a', 60), await quota.reserve('a', 61)]).toEqual([true, false]);
    quota.free('b');
    expect(await quota.reserve('c', 40)).toBe(true);
  });

  it('counts a file once, while it is written and afterwards', async () => {
    const { quota, disk, clock } = quotaOf100();
    await quota.reserve('a', 60);
    disk.files.set('a', Buffer.alloc(60));
    for (const change of [() => undefined, () => quota.keep('a'), () => undefined]) {
      change();
      await clock.advance(5000);
      expect([await quota.reserve('b', 41), await quota.reserve('b', 40)]).toEqual([false, true]);
      quota.free('b');
    }
  });

  it('counts what was there at the start, and gives back its room as soon as it is removed', async () => {
    const { quota, disk } = quotaOf100();
    disk.files.set('old', Buffer.alloc(100));
    expect(await quota.reserve('a', 1)).toBe(false);
    await disk.remove('old');
    quota.free('old');
    expect(await quota.reserve('a', 100)).toBe(true);
  });

  it('sees within 5 s what another node has written or removed', async () => {
    const { quota, disk, clock } = quotaOf100();
    await quota.reserve('a', 10);
    disk.files.set('theirs', Buffer.alloc(90));
    await clock.advance(5000);
    expect(await quota.reserve('b', 1)).toBe(false);
    disk.files.delete('theirs');
    await clock.advance(5000);
    expect(await quota.reserve('b', 90)).toBe(true);
  });

  it('does not count the disk again for each upload that it refuses', async () => {
    const { quota, disk } = quotaOf100();
    const list = disk.list.bind(disk);
    let counts = 0;
    disk.list = () => (counts++, list());
    for (const id of ['a', 'b', 'c']) {
      expect(await quota.reserve(id, 101)).toBe(false);
      quota.cancel(id);
    }
    expect(counts).toBe(1);
  });
});
