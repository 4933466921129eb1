/** The participating function, for what its own users send. */
import { recipientOf } from '../../machines/controlling/roster.js';
import type { Originated } from '../../machines/originatingChecks.js';
import type { UserNotified } from '../../machines/sdsRedelivery.js';
import { instanceName, messageKey } from '../engine/record.js';
import { judge } from '../engine/step.js';
import { merged } from '../platform/merged.js';
import type { User } from '../settings/schema.js';
import type { Answer } from '../sip/message.js';
import { canonicalUri } from '../sip/uri.js';
import { isToGroup, type Incoming, type IncomingNotifications, type IncomingRequest } from '../wire/incoming.js';
import type { Controllers } from './controllers.js';
import { RELAY_OF } from './controlling.js';
import { offerIn } from './fileFacts.js';
import type { Attempt } from './outgoing.js';
import type { Bindings, StoredFiles } from './ports.js';
import { redeliveryPolicy } from './redeliveryPolicy.js';
import { configuredController, controllerOf, hasController } from './routes.js';
import type { Site } from './site.js';
import { refuseUnknownKind } from './unknownKind.js';

/** The facts of a user's profile (TS 24.484) that the originating checks ask for. */
export const originatingProfile = (user: User): Originated['profile'] => ({
  mayTransmit: user.transmit,
  maxOneToOneSize: user.maxOneToOne,
  sendsTo: user.sendsTo,
});

export class Originating {
  constructor(
    private readonly site: Site,
    private readonly bindings: Bindings,
    private readonly files: StoredFiles,
    private readonly controllers: Controllers,
  ) {}

  /** `identities` are those that the SIP core asserts. What the body says of its sender is never read. */
  async receive(incoming: Incoming, identities: readonly string[], attempt: () => Attempt): Promise<Answer> {
    const { site } = this;
    if (incoming.kind === 'networkNotification' || incoming.kind === 'storageAddress') {
      return refuseUnknownKind(site, incoming, "a user's participating function");
    }
    const user = await this.bindings.userAt(identities);
    const { info, addressees = [] } = incoming;
    const isRequest = incoming.kind === 'request';
    const toGroup = isRequest ? isToGroup(incoming) : info?.callingGroupId !== undefined;
    const group = isRequest && toGroup ? info?.requestUri : toGroup ? info?.callingGroupId : undefined;
    const isNotification = incoming.kind === 'notifications';
    const refusal = judge('originatingChecks', {
      type: isRequest ? `ue.${incoming.service}` : isNotification ? 'ue.notification' : 'ue.discovery',
      profile: user && originatingProfile(user),
      hasController: !toGroup || isNotification || (!!user && !!group && (await hasController(site, group))),
      isToGroup: toGroup,
      addressees,
      size: isRequest && user ? await this.sizeOf(incoming, user) : 0,
      maxSignallingPlaneSize: site.settings.sds.maxSignallingPlane,
    } satisfies Originated as Originated);
    if (refusal) {
      const { conversationId, messageId } = ('messages' in incoming ? incoming.messages[0] : undefined) ?? {};
      const parties = { from: user?.id ?? identities[0], to: group ?? addressees[0] };
      return site.refusals.refuse(refusal, { machine: 'originatingChecks', conversationId, messageId, ...parties });
    }
    if (!user) throw new Error('the originating checks passed a user who is not bound');

    // 9.2.2.3.1 steps 9 to 15. A request without mcdata-info stays so, for the controlling function to refuse.
    const bound = {
      ...incoming,
      info: isRequest && !info ? undefined : merged(info, { accessToken: undefined, callingUserId: user.id }),
      identity: incoming.identity ?? `<${user.identity}>`,
    };
    let controller: string | undefined;
    if (bound.kind === 'notifications') {
      const seen = await this.noteNotification(bound, user);
      if (seen.status !== undefined) return { status: seen.status };
      controller = seen.controller;
    }
    if (isNotification || incoming.service === 'fd') controller ??= configuredController(site, info?.controllerPsi);
    controller ??= controllerOf(site, group ?? (isNotification ? addressees[0] : undefined) ?? user.id);
    return this.controllers.forward(bound, { from: site.settings.psi.participating, to: controller }, attempt);
  }

  /** A file's size comes from the storage if it is ours. The sender's Metadata may say anything. */
  private async sizeOf(incoming: IncomingRequest, user: User): Promise<number> {
    if (incoming.service === 'sds' || user.maxOneToOne === undefined) return incoming.size;
    const { key, metadata } = offerIn(incoming, this.files);
    const stored = key && (await this.site.engine.read(key, (record) => this.files.describe(record, user.id)));
    return stored ? stored.size : (metadata.size ?? 0);
  }

  /** 12.2.2.1 steps 5 and 6. Gives a status if the notification is held back, and the controller if it is known. */
  private async noteNotification(
    incoming: IncomingNotifications,
    user: User,
  ): Promise<{ status?: number; controller?: string }> {
    const { service, info, identity, addressees = [], messages, signalling } = incoming;
    const [{ disposition, sender }] = messages;
    const key = messageKey(messages[0]);
    let controller: string | undefined;
    const { status } = await this.site.engine.submit({
      key,
      input: (view) => {
        const relay = view(key).find(RELAY_OF[service])?.context;
        controller = (relay ?? view(key).find('sdsRedelivery', user.id)?.context)?.message.controller;
        if (service !== 'sds' || messages.length > 1) return undefined;
        const event: Omit<UserNotified, 'at'> = {
          type: 'ue.notification',
          report: { from: user.id, disposition, identity, octets: new Uint8Array(signalling[0] ?? []) },
          addressees,
          groupId: info?.callingGroupId,
          claimedSender: sender === undefined ? undefined : canonicalUri(sender),
          original: relay && recipientOf(relay.roster, user.id) && relay.message,
          policy: redeliveryPolicy(this.site.settings),
        };
        return { instance: instanceName('sdsRedelivery', user.id), event };
      },
    });
    return { status, controller };
  }
}
