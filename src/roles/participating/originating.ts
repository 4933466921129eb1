/** The participating function, for what its own users send. */
import type { Originated } from '../../../machines/participating/originatingChecks.js';
import { merged } from '../../platform/merged.js';
import { checkOnly } from '../../procedures/current.js';
import { messageKey } from '../../procedures/keys.js';
import type { User } from '../../settings/schema.js';
import type { Answer } from '../../sip/message/message.js';
import { isToGroup, type Incoming, type IncomingNotifications, type IncomingRequest } from '../../wire/incoming.js';
import { carriedBy } from '../../wire/mediaPlane/invitation.js';
import type { Context } from '../common/context.js';
import type { Attempt } from '../common/outgoing.js';
import type { Bindings, StoredFiles } from '../common/ports.js';
import { configuredController, controllerOf, hasController } from '../common/routes.js';
import { refuseUnknownKind } from '../common/unknownKind.js';
import { offerIn } from '../controlling/fileFacts.js';
import type { ForwardToController } from './forwarding.js';
import { noteNotification } from './ownNotification.js';
import { withHeldAlias } from '../common/aliasHolders.js';
import { AD_HOC_SDS } from '../controlling/adHoc.js';

/** The facts of a user's profile (TS 24.484) that the originating checks ask for. */
export const originatingProfile = (user: User): Originated['profile'] => ({
  mayTransmit: user.transmit,
  maxOneToOneSize: user.maxOneToOne,
  sendsTo: user.sendsTo,
});

interface Origin {
  /** As the SIP core asserts it. */
  identity: string | undefined;
  /** Who is bound to that identity. */
  user: User | undefined;
  attempt: () => Attempt;
}

type KindFacts = Pick<Originated, 'type' | 'isToGroup' | 'hasController' | 'size'> & { group?: string };

/** 9.2.2.3.1 steps 9 to 15. A request without mcdata-info stays so, for the controlling function to refuse. */
function sentBy<Kind extends Incoming>(user: User, incoming: Kind): Kind {
  const { kind, info, identity = `<${user.identity}>` } = incoming;
  const isBare = kind === 'request' && !info;
  return {
    ...incoming,
    identity,
    info: isBare ? undefined : merged(info, { accessToken: undefined, callingUserId: user.id }),
  };
}

export class Originating {
  constructor(
    private readonly context: Context,
    private readonly bindings: Bindings,
    private readonly files: StoredFiles,
    private readonly forwardToController: ForwardToController,
  ) {}

  /** `identities` are those that the SIP core asserts. What the body says of its sender is never read. */
  async receive(incoming: Incoming, identities: readonly string[], attempt: () => Attempt): Promise<Answer> {
    if (incoming.kind === 'networkNotification' || incoming.kind === 'storageAddress') {
      return refuseUnknownKind(this.context, incoming, "a user's participating function");
    }
    const origin = { identity: identities[0], user: await this.bindings.userAt(identities), attempt };
    if (incoming.info?.alias !== undefined) incoming = await withHeldAlias(this.context, incoming, origin.user?.id);
    switch (incoming.kind) {
      case 'request':
        return incoming.service === 'sds' ? this.receiveSds(incoming, origin) : this.receiveFd(incoming, origin);
      case 'notifications':
        return this.receiveNotification(incoming, origin);
      case 'discovery':
        return this.receiveDiscovery(incoming, origin);
    }
  }

  /** 9.2.2.3.1. */
  private async receiveSds(incoming: IncomingRequest, origin: Origin): Promise<Answer> {
    // One who forms an ad hoc group picks each recipient, so the limits of one-to-one messages hold.
    const isReplyToAdHoc =
      incoming.info?.requestType === AD_HOC_SDS && !incoming.addressees?.length && !!incoming.info.requestUri;
    const target = await this.targetFacts(isToGroup(incoming) || isReplyToAdHoc, incoming.info?.requestUri, origin);
    return this.ifPassed(incoming, origin, { type: 'ue.sds', size: incoming.size, ...target }, (user) =>
      this.forward(sentBy(user, incoming), this.controllerOfSds(incoming, target.group ?? user.id), origin),
    );
  }

  /** 10.2.4.3.1. */
  private async receiveFd(incoming: IncomingRequest, origin: Origin): Promise<Answer> {
    const target = await this.targetFacts(isToGroup(incoming), incoming.info?.requestUri, origin);
    const size = await this.fileSize(incoming, origin.user);
    return this.ifPassed(incoming, origin, { type: 'ue.fd', size, ...target }, (user) =>
      this.forward(sentBy(user, incoming), this.controllerNamedIn(incoming, target.group ?? user.id), origin),
    );
  }

  /** 10.2.1.3. */
  private async receiveDiscovery(incoming: Incoming, origin: Origin): Promise<Answer> {
    const group = incoming.info?.callingGroupId;
    const target = await this.targetFacts(group !== undefined, group, origin);
    return this.ifPassed(incoming, origin, { type: 'ue.discovery', size: 0, ...target }, (user) =>
      this.forward(sentBy(user, incoming), this.controllerNamedIn(incoming, group ?? user.id), origin),
    );
  }

  /** 12.2.2.1. */
  private receiveNotification(incoming: IncomingNotifications, origin: Origin): Promise<Answer> | Answer {
    const group = incoming.info?.callingGroupId;
    const facts = {
      type: 'ue.notification',
      group,
      isToGroup: group !== undefined,
      hasController: true,
      size: 0,
    } as const;
    return this.ifPassed(incoming, origin, facts, async (user) => {
      const notification = sentBy(user, incoming);
      const { status, controller } = await noteNotification(this.context, notification, user.id);
      if (status !== undefined) return { status };
      const to = controller ?? this.controllerNamedIn(incoming, group ?? incoming.addressees?.[0] ?? user.id);
      return this.forward(notification, to, origin);
    });
  }

  /** The group server is not asked on behalf of a user who is not bound. */
  private async targetFacts(
    toGroup: boolean,
    group: string | undefined,
    { user }: Origin,
  ): Promise<Omit<KindFacts, 'type' | 'size'>> {
    if (!toGroup) return { isToGroup: false, hasController: true };
    return { isToGroup: true, group, hasController: !!user && !!group && (await hasController(this.context, group)) };
  }

  /** A file's size comes from the storage if it is ours. The sender's Metadata may say anything. */
  private async fileSize(incoming: IncomingRequest, user: User | undefined): Promise<number> {
    if (user?.maxOneToOne === undefined) return incoming.size;
    const { key, metadata } = offerIn(incoming, this.files);
    const stored = key && (await this.context.engine.read(key, (record) => this.files.describe(record, user.id)));
    return stored ? stored.size : (metadata.size ?? 0);
  }

  private ifPassed(
    incoming: Incoming,
    { user, identity }: Origin,
    facts: KindFacts,
    proceed: (user: User) => Promise<Answer> | Answer,
  ): Promise<Answer> | Answer {
    const { settings, refusals, sendRates } = this.context;
    const { addressees = [] } = incoming;
    const profile = user && originatingProfile(user);
    const [signalling] = incoming.kind === 'request' ? incoming.messages : [];
    const key = signalling && messageKey(signalling);
    const event: Originated = merged(facts, {
      waitMs: user && key ? sendRates.waitFor(user.id, key) : 0,
      profile,
      addressees,
      startsSession: incoming.live?.isInvitation && carriedBy(incoming) === 'session',
      maxSignallingPlaneSize: incoming.media ? undefined : settings.sds.maxSignallingPlane,
    });
    const refusal = checkOnly('originatingChecks', event);
    if (refusal) {
      const { conversationId, messageId } = ('messages' in incoming ? incoming.messages[0] : undefined) ?? {};
      const parties = { from: user?.id ?? identity, to: facts.group ?? addressees[0] };
      return refusals.refuse(refusal, { machine: 'originatingChecks', conversationId, messageId, ...parties });
    }
    if (!user) throw new Error('the originating checks passed a user who is not bound');
    if (key) sendRates.count(user.id, key);
    return proceed(user);
  }

  /** A session keeps the controlling function that it began with, whoever speaks in it. */
  private controllerOfSds(incoming: Incoming, id: string): string {
    return incoming.media?.session === undefined
      ? controllerOf(this.context, id)
      : this.controllerNamedIn(incoming, id);
  }

  /** The controlling function that the request names, or else the one for this user or group. */
  private controllerNamedIn({ info }: Incoming, id: string): string {
    return configuredController(this.context, info?.controllerPsi) ?? controllerOf(this.context, id);
  }

  private forward(incoming: Incoming, to: string, { attempt }: Origin): Promise<Answer> | Answer {
    return this.forwardToController(incoming, { from: this.context.settings.psi.participating, to }, attempt);
  }
}
