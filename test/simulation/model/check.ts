/** The model: what must be true of any run, whatever the faults were. */
import type { Facts } from '../facts.js';
import type { Tally } from '../tally.js';
import { checkAffiliation } from './affiliation.js';
import { Evidence } from './evidence.js';
import { checkFiles } from './files.js';
import { checkGateway } from './gateway.js';
import { checkMessages } from './messages.js';
import { checkNotifications } from './notifications.js';
import { checkTimers } from './timers.js';

export function check(facts: Facts, tally: Tally) {
  const evidence = new Evidence(facts, tally);
  // First, since it settles who the recipients are.
  checkAffiliation(evidence);
  for (const each of [checkMessages, checkNotifications, checkGateway, checkTimers, checkFiles]) each(evidence);
  return evidence.violations;
}
