import { writeLocationInfo } from '../../codec/documents/locationInfo.js';
import { messageKey, namedId } from '../../procedures/keys.js';
import type { Affiliation } from '../affiliation/affiliation.js';
import { standingClientId } from '../affiliation/keys.js';
import type { Alerts } from '../alert/alerts.js';
import type { Context } from '../common/context.js';
import { outcomeOf } from '../common/outgoing.js';
import { radioNamed } from './radios.js';
import { receiptOf } from './receipts.js';
import type { AlertRequest, Receipt } from './schemas.js';

interface Parts {
  context: Context;
  alerts: Alerts;
  affiliation: Pick<Affiliation, 'groupsOf'>;
}

/** TS 24.282 16.2.2.1, for a radio. When this resolves, the group's controlling function has answered. */
export async function alertFromRadio(
  { context, alerts, affiliation }: Parts,
  gateway: string,
  { from, group: named, cancel = false, position, messageId = context.random.uuid() }: AlertRequest,
): Promise<Receipt> {
  const { directory, random } = context;
  // Never that of an SDS, even if the gateway gives one the same Message ID.
  const ids = { messageId, conversationId: namedId(`alert ${from} ${named} ${messageId}`) };
  const user = radioNamed(context, gateway, from, { ...ids, from, to: named });
  const group =
    named ?? user.alertGroup ?? directory.implicitGroupsOf(from)[0] ?? (await affiliation.groupsOf(from))[0]?.group;
  const bodies = {
    info: { requestUri: group, alert: !cancel, clientId: standingClientId(from) },
    signalling: [],
    location: position && !cancel ? writeLocationInfo(position) : undefined,
  };
  const arrival = { bodies, hasIcsi: true, key: messageKey(ids) };
  const answer = await alerts.originate(arrival, { user }, { callId: random.uuid(), attempt: 1 });
  return receiptOf(ids, outcomeOf(answer));
}
