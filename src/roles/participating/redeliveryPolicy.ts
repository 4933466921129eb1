import type { RedeliveryPolicy } from '../../machines/sdsRedelivery.js';
import type { Settings } from '../settings/schema.js';

export function redeliveryPolicy({ timers: { TDP1, delivery, retention } }: Settings): RedeliveryPolicy {
  return { TDP1, delivery, retention };
}
