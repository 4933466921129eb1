/** Which requests keep their order, and where a recipient's absence is recorded. */
import { AWAY } from '../../machines/delivery/recipientQueue.js';
import type { OutboxItem } from '../engine/format.js';
import type { Procedures } from '../engine/procedures.js';
import { isAlertRequest } from '../../machines/vocabulary/alert.js';

const KEY_PREFIX = 'recipient:';

/** What one user sent, and what was sent in one group, each arrives in the order accepted. */
export function streamOf({
  request,
  attempt = 1,
}: Pick<OutboxItem, 'request'> & { attempt?: number }): string | undefined {
  // An alert waits for nothing. Only once it has failed does it join the queue, so that it goes on the recipient's return.
  if (isAlertRequest(request)) return attempt > 1 ? `alert ${request.alert.group} ${request.alert.sender}` : undefined;
  switch (request.kind) {
    case 'message':
    case 'fileExpired':
      return request.message.group ?? request.message.sender;
    case 'notifications':
      // Apart from messages, since a client may wait for its notifications and take no messages meanwhile.
      return `notifications ${request.isAggregate ? request.message.group : request.reports[0]?.from}`;
    case 'submission':
      return request.message.sender;
    case 'report':
      return request.report.from;
    case 'storageAddress':
      return request.controller;
    default:
      return undefined;
  }
}

export const isUrgent: Procedures['isUrgent'] = ({ request }) => isAlertRequest(request);

export const recipients: Procedures['recipients'] = {
  instance: 'recipientQueue',
  keyOf: (recipient) => KEY_PREFIX + recipient,
  recipientOf: (key) => (key.startsWith(KEY_PREFIX) ? key.slice(KEY_PREFIX.length) : undefined),
  isAway: (record) => record.find('recipientQueue')?.hasTag(AWAY) ?? false,
};
