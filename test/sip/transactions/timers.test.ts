import { describe, expect, it } from '@jest/globals';
import { SIP_LIMITS } from '../../../src/sip/limits.js';
import { ServerTransactions } from '../../../src/sip/transactions/serverTransactions.js';
import { DEFAULT_TIMER_ROOTS, DelayQueue } from '../../../src/sip/transactions/timers.js';
import { VirtualClock } from '../../support/virtualClock.js';

describe('DelayQueue', () => {
  it('releases each item on time, also one that is added while others fall due', async () => {
    const clock = new VirtualClock(0);
    const due: string[] = [];
    const queue: DelayQueue<string> = new DelayQueue(clock, 100, (item) => {
      due.push(`${item} at ${clock.now()}`);
      if (item === 'b') queue.add('c');
    });
    queue.add('a');
    await clock.advance(30);
    queue.add('b');
    await clock.advance(1000);
    expect(due).toEqual(['a at 100', 'b at 130', 'c at 230']);
  });

  it('does not stall when the time of day is set back', async () => {
    const clock = new VirtualClock();
    const due: string[] = [];
    new DelayQueue<string>(clock, 100, (item) => due.push(item)).add('a');
    clock.step(-3_600_000);
    await clock.advance(100);
    expect(due).toEqual(['a']);
  });
});

describe('completed server transactions', () => {
  it('lose the oldest just past their limit', () => {
    const table = new ServerTransactions(new VirtualClock(), DEFAULT_TIMER_ROOTS);
    for (let key = 0; key < SIP_LIMITS.completedServerTransactions; key++) table.remember(`${key}`, { status: 202 });
    expect(table.find('0')).toEqual({ status: 202 });
    table.remember('extra', { status: 200 });
    expect(['0', '1', 'extra'].map((key) => table.find(key))).toEqual([undefined, { status: 202 }, { status: 200 }]);
  });
});
