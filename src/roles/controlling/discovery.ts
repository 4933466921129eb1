import type { DiscoveryArrived } from '../../../machines/mediaStorage/storageDiscovery.js';
import type { Answer } from '../../sip/message/message.js';
import type { Incoming } from '../../wire/incoming.js';
import { affiliatedGroup } from './groupFacts.js';
import type { ControllingParts } from './relayRequest.js';

/** TS 24.282 10.2.1.3: a user asks where to upload files. */
export async function receiveDiscovery(
  { context, affiliations }: ControllingParts,
  { info }: Incoming,
  psi: string,
): Promise<Answer> {
  const { engine, settings, random, refusals } = context;
  const { callingUserId: user = '', callingGroupId: groupId, clientId } = info ?? {};
  const asker = { user, service: 'fd', clientId } as const;
  const event: Omit<DiscoveryArrived, 'at'> = {
    type: 'pf.discovery',
    user,
    controller: psi,
    isTowardsIwf: psi === settings.psi.iwfControlling,
    groupId,
    group: groupId === undefined ? undefined : (await affiliatedGroup(context, affiliations, groupId, asker)).facts,
    delivery: settings.timers.delivery,
  };
  const machine = 'storageDiscovery';
  const verdict = await engine.submit({ key: `discovery:${random.uuid()}`, input: { instance: machine, event } });
  return refusals.answer(verdict, () => ({ machine, from: user, to: groupId }));
}
