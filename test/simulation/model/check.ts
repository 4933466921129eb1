/** The model: what must be true of any run, whatever the faults were. */
import type { Facts } from '../facts.js';
import type { Tally } from '../tally.js';
import { checkAdHoc } from './adHoc.js';
import { checkAffiliation } from './affiliation.js';
import { checkBindings } from './bindings.js';
import { Evidence } from './evidence.js';
import { checkFiles } from './files.js';
import { checkGateway } from './gateway.js';
import { checkMessages } from './messages.js';
import { checkNotifications } from './notifications.js';
import { checkOperator } from './operator.js';
import { checkOrder } from './order.js';
import { checkTimers } from './timers.js';

export function check(facts: Facts, tally: Tally) {
  const evidence = new Evidence(facts, tally);
  // First, since they settle each message's group and recipients.
  checkAdHoc(evidence);
  checkAffiliation(evidence);
  const checks = [checkMessages, checkNotifications, checkOrder, checkGateway, checkTimers, checkFiles];
  for (const each of [...checks, checkOperator, checkBindings]) each(evidence);
  return evidence.violations;
}
