import type { Submitted } from '../../../machines/iwf/iwfSubmission.js';
import type { Originated } from '../../../machines/participating/originatingChecks.js';
import type { Message } from '../../../machines/vocabulary/message.js';
import type { RecordView } from '../../engine/record.js';
import { messageKey } from '../../procedures/keys.js';
import { checkOnly } from '../../procedures/current.js';
import { contentOf } from '../common/content.js';
import { originatingProfile } from '../participating/originating.js';
import { standingClientId } from '../affiliation/keys.js';
import { controllerOf, hasController } from '../common/routes.js';
import type { Context } from '../common/context.js';
import { GatewayError } from './errors.js';
import { iwfPolicy } from './policy.js';
import type { MessageRequest, Receipt } from './schemas.js';
import { compose, conversationOf } from './sds.js';
import { radioNamed } from './radios.js';
import type { Receipts } from './receipts.js';

const holdsMessage = (record: RecordView): boolean =>
  record.find('sdsRelay') !== undefined ||
  record.find('fileAvailability') !== undefined ||
  record.all('iwfDelivery').size + record.all('sdsRedelivery').size > 0;

/** TS 29.582 9.2.2.3.1. Unless it is refused, the SDS is stored when this resolves. */
export async function sdsFromRadio(
  context: Context,
  receipts: Receipts,
  gateway: string,
  request: MessageRequest,
): Promise<Receipt> {
  const { engine, settings, clock, random, sendRates } = context;
  const { from, to, group, messageId = random.uuid() } = request;
  const ids = { conversationId: request.conversationId ?? conversationOf(messageId), messageId };
  const target = group ?? to ?? '';
  const about = { ...ids, from, to: target };
  const user = radioNamed(context, gateway, from, about);
  const clientId = group === undefined ? undefined : standingClientId(from);
  const { bodies, digest, size } = compose(request, ids, { psi: settings.psi.iwf, clientId, now: clock.now() });

  const key = messageKey(ids);
  const checked: Originated = {
    type: 'ue.sds',
    profile: originatingProfile(user),
    hasController: group === undefined || (await hasController(context, group)),
    isToGroup: group !== undefined,
    addressees: bodies.addressees ?? [],
    size,
    maxSignallingPlaneSize: settings.sds.maxSignallingPlane,
    waitMs: sendRates.waitFor(user.id, key),
  };
  const failed = checkOnly('originatingChecks', checked);
  if (failed) return receipts.refuse(failed, 'originatingChecks', about);
  sendRates.count(user.id, key);

  const message: Message = {
    service: 'sds',
    sender: from,
    group,
    controller: controllerOf(context, group ?? from),
    content: digest,
    dispositionRequest: request.disposition,
  };
  const { refusal } = await engine.submit({
    key,
    input: (view) => {
      const event: Omit<Submitted, 'at'> = {
        type: 'gateway.request',
        request: { kind: 'submission', message },
        areIdsTaken: holdsMessage(view(key)),
        policy: iwfPolicy(settings),
      };
      return { instance: 'iwfSubmission', event };
    },
    // The digest leaves out the time, so a duplicate keeps the octets that were stored first.
    content: { digest, octets: contentOf(bodies).octets },
    description: { service: 'sds', sender: from, target, isGroup: group !== undefined },
  });
  if (!refusal) return receipts.answerTo(ids);
  receipts.refuse(refusal, 'iwfSubmission', about);
  throw new GatewayError('idsInUse', refusal.text, ids);
}
