import type { IwfPolicy } from '../../../machines/iwfDelivery.js';
import type { Settings } from '../../settings/schema.js';

export function iwfPolicy({ timers: { gateway, delivery, retention } }: Settings): IwfPolicy {
  return { gateway, delivery, retention };
}
