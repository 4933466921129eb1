import type { IwfPolicy } from '../../../machines/iwf/iwfDelivery.js';
import type { Settings } from '../../settings/schema.js';

export function iwfPolicy({ timers: { gateway, delivery, retention } }: Settings): IwfPolicy {
  return { gateway, delivery, retention };
}
