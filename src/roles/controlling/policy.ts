import type { Policy } from '../../../machines/controlling/facts.js';
import type { Settings } from '../../settings/schema.js';

export type Policies = Record<'group' | 'oneToOne', Policy>;

export function policiesOf({ timers, dispositions }: Settings): Policies {
  const { aggregate, perMessage, maxSize, reportUndelivered } = dispositions;
  const oneToOne = {
    delivery: timers.delivery,
    retention: timers.retention,
    reportUndelivered,
    withdraws: true,
    relaysOnce: true,
  };
  const aggregation = aggregate ? { TDC1: timers.TDC1, perMessage, maxSize } : undefined;
  return { oneToOne, group: { ...oneToOne, aggregation } };
}
