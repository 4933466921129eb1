import { submissionOf } from '../../../machines/iwf/iwfSubmission.js';
import { instanceName } from '../../engine/record.js';
import { messageKey } from '../../procedures/keys.js';
import type { Context } from '../common/context.js';
import type { NotificationRequest, Receipt } from './schemas.js';
import { radioNamed } from './radios.js';
import type { Receipts } from './receipts.js';

/** TS 29.582 12.2.1.2; TR 24.883 312.2.2.1. Unless it is refused, the notification is stored when this resolves. */
export async function reportFromRadio(
  context: Context,
  receipts: Receipts,
  gateway: string,
  { from, disposition, reason, conversationId, messageId }: NotificationRequest,
): Promise<Receipt> {
  const ids = { conversationId, messageId };
  radioNamed(context, gateway, from, { ...ids, from });
  const event = { type: 'gateway.notification', disposition, ...(reason && { reason }) };
  const input = { instance: instanceName('iwfDelivery', from), event };
  const { refusal } = await context.engine.submit({ key: messageKey(ids), input });
  if (refusal) return receipts.refuse(refusal, 'iwfDelivery', { ...ids, from });
  return receipts.answerTo(ids, submissionOf({ from, disposition }));
}
