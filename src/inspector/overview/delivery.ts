import { duration, number } from '../format.js';
import { figures, note, type Section } from './section.js';

const atMost = (ms: number): string => `≤ ${ms < 1000 ? `${ms} ms` : duration(ms).replace(/\.0(?= )| 0 \w+$/, '')}`;

export const delivery: Section = {
  title: 'Time to delivery',
  draw: ({ overview: { deliveryMs, owed, oldestOwedMs } }) => [
    deliveryMs
      ? figures([
          { value: atMost(deliveryMs.p50), label: '50 in 100' },
          { value: atMost(deliveryMs.p95), label: '95 in 100' },
          { value: atMost(deliveryMs.p99), label: '99 in 100' },
        ])
      : note('No message has arrived in the last hour.'),
    figures([
      { value: number(owed), label: 'owed now' },
      ...(owed > 0 ? [{ value: duration(oldestOwedMs), label: 'age of the oldest' }] : []),
    ]),
  ],
};
