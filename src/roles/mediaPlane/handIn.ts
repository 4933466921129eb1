/** Hands what arrives on a leg to the function that would have had it as a MESSAGE, so that one set of checks serves both. */
import { decodeMessage } from '../../codec/binary/binary.js';
import type { Verdict } from '../../msrp/verdict.js';
import { messageKey } from '../../procedures/keys.js';
import type { Answer } from '../../sip/message/message.js';
import type { Bodies } from '../../wire/bodies.js';
import { classify, type Incoming, type IncomingRequest } from '../../wire/incoming.js';
import { claimedSenderIn, isNotification, type SdsParts } from '../../wire/mediaPlane/content.js';
import type { Content } from '../../wire/mediaPlane/reception.js';
import { withHeldAlias } from '../common/aliasHolders.js';
import type { Context } from '../common/context.js';
import type { Attempt } from '../common/outgoing.js';
import type { ControllingFunction } from '../controlling/controllingFunction.js';
import type { Originating } from '../participating/originating.js';
import type { Terminating } from '../participating/terminating.js';
import type { Communication, FarEnd, Member } from './communication.js';
import { verdictOf, verdictOfError } from './statuses.js';

export interface MessageFunctions {
  originating: Originating;
  controlling: ControllingFunction;
  terminating: Terminating;
}

export class HandIn {
  constructor(
    private readonly context: Context,
    private readonly functions: MessageFunctions,
  ) {}

  /** From our own client to the originating function, from a partner's user to the controlling one, else to the terminating one. */
  async dispatch(incoming: Incoming, { user, identities }: FarEnd, { parties }: Communication): Promise<Answer> {
    const { originating, controlling, terminating } = this.functions;
    const { random, settings } = this.context;
    const attempt = (): Attempt => ({ callId: random.uuid(), attempt: 1 });
    if (identities) return originating.receive(incoming, identities, attempt);
    const checked = await withHeldAlias(this.context, incoming, incoming.info?.callingUserId);
    if (user !== undefined) return controlling.receive(checked, parties.controller);
    return terminating.receive(checked, settings.psi.terminating, attempt);
  }

  /** `invitation` is the INVITE that came on this leg, if one did. */
  listen(member: Member, communication: Communication, invitation?: IncomingRequest): void {
    const { leg, user } = member;
    const { caller, group, served } = communication.parties;
    const isSession = leg.carries === 'session';
    if (!isSession) leg.speaksFor = caller;
    else leg.speaksFor = user ?? (group === undefined ? otherThan(served, communication) : undefined);

    const handle = async ({ parts, file }: Content): Promise<Verdict> => {
      if (!isSession && isNotification(parts)) return { status: 403, comment: 'only a session carries notifications' };
      const bodies = isSession
        ? await this.inSession(parts, member, communication, invitation)
        : { ...invitation, ...parts };
      const { signalling } = file && invitation ? invitation : parts;
      const live = { communication: communication.id, file, steps: isSession ? [] : [...leg.steps] };
      const incoming = classify({ ...bodies, signalling, live }, () => [file ? 'fd' : 'sds']);
      if (!member.identities && user !== undefined) this.context.engine.hear(user);
      return verdictOf(await this.dispatch(incoming, member, communication));
    };
    leg.onContent = (content) => communication.whileHandling(() => handle(content).catch(verdictOfError));
  }

  /** A session's message has no mcdata-info, so it is given that of a standalone one. */
  private async inSession(
    parts: SdsParts,
    member: Member,
    communication: Communication,
    invitation?: Bodies,
  ): Promise<Bodies> {
    const { group, controller: controllerPsi, served } = communication.parties;
    const from = member.leg.speaksFor ?? claimedSenderIn(parts, this.context.directory.spelling);
    const common = {
      ...parts,
      identity: invitation?.identity,
      passedOn: invitation?.passedOn,
      media: { attributes: [], session: communication.id },
    };
    const isSds = !isNotification(parts);
    const requestType = isSds ? (group === undefined ? 'one-to-one-sds' : 'group-sds') : undefined;
    const info = { requestType, callingUserId: from, controllerPsi };
    if (member.user === undefined) return { ...common, info: { ...info, requestUri: served, callingGroupId: group } };
    if (group === undefined) return { ...common, info, addressees: [otherThan(from, communication) ?? ''] };
    if (isSds) return { ...common, info: { ...info, requestUri: group, clientId: invitation?.info?.clientId } };
    return {
      ...common,
      info: { ...info, callingGroupId: group },
      addressees: [await this.senderOf(parts, member.user)],
    };
  }

  /** Who sent the message that a notification is about. */
  private async senderOf({ signalling: [octets = new Uint8Array()] }: SdsParts, notifier: string): Promise<string> {
    const notification = decodeMessage(octets);
    if (!('messageId' in notification)) return '';
    return this.context.engine.read(messageKey(notification), (record) => {
      const known = record.find('sdsRelay')?.context ?? record.find('sdsRedelivery', notifier)?.context;
      return known?.message.sender ?? '';
    });
  }
}

const otherThan = (user: string | undefined, { parties: { caller, callee } }: Communication): string | undefined =>
  user === caller ? callee : caller;
