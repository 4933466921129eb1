/** The model: what must be true of any run, whatever the faults were. */
import type { Facts } from '../facts.js';
import type { Tally } from '../tally.js';
import { Evidence } from './evidence.js';
import { checkFiles } from './files.js';
import { checkMessages } from './messages.js';
import { checkNotifications } from './notifications.js';
import { checkTimers } from './timers.js';

export function check(facts: Facts, tally: Tally) {
  const evidence = new Evidence(facts, tally);
  for (const each of [checkMessages, checkNotifications, checkTimers, checkFiles]) each(evidence);
  return evidence.violations;
}
