import type { RedeliveryPolicy } from '../../../machines/participating/sdsRedelivery.js';
import type { Settings } from '../../settings/schema.js';
import { DEFAULT_TIMER_ROOTS, transactionLifetime } from '../../sip/transactions/timers.js';

export function redeliveryPolicy({ timers: { TDP1, delivery, retention }, sip }: Settings): RedeliveryPolicy {
  // However short TDP1 is, a report may take a whole SIP transaction to arrive.
  return {
    TDP1,
    delivery,
    retention,
    report: Math.max(TDP1, transactionLifetime({ ...DEFAULT_TIMER_ROOTS, t1: sip.t1 })),
  };
}
