/** The participating function, for what its users receive. Users homed in the IWF are handed on to it. */
import type { Terminating as Checked } from '../../../machines/participating/terminatingChecks.js';
import type { Message } from '../../../machines/vocabulary/message.js';
import { warning } from '../../../machines/vocabulary/refusals.js';
import type { Submission } from '../../engine/jobs.js';
import { instanceName } from '../../engine/record.js';
import { messageKey } from '../../procedures/keys.js';
import { checkOnly } from '../../procedures/current.js';
import { merged } from '../../platform/merged.js';
import type { Answer } from '../../sip/message/message.js';
import { classify, hasExpectedBodies, type Incoming, type IncomingRequest } from '../../wire/incoming.js';
import { planeOf, type McdataRequest } from '../../wire/bodies.js';
import { contentOf } from '../common/content.js';
import type { Attempt } from '../common/outgoing.js';
import type { Bindings, Radios, Reachable } from '../common/ports.js';
import { Copies, identitiesFor } from './copies.js';
import { redeliveryPolicy } from './redeliveryPolicy.js';
import type { About } from '../common/refusals.js';
import { configuredController, controllerOf } from '../common/routes.js';
import type { Context } from '../common/context.js';
import { refuseUnknownKind } from '../common/unknownKind.js';
import { AD_HOC_SDS, formingKeyOf } from '../controlling/adHoc.js';

type Ids = Pick<About, 'conversationId' | 'messageId'>;

interface Arrival {
  isMessage: boolean;
  ids: Ids;
  isFromOwnController?: boolean;
  /** For a notification: the identities that were asserted for the message that it is about. */
  sentFrom?: () => Promise<string[]>;
}

/** What a participating function knows of a message that a controlling function sent it, and how to store it. */
export function receivedMessage(
  context: Context,
  incoming: IncomingRequest,
  to: string,
): { message: Message } & Required<Pick<Submission, 'content' | 'description' | 'members'>> {
  const { service, info, messages } = incoming;
  const { callingUserId: sender = '', callingGroupId: group } = info ?? {};
  const controller = configuredController(context, info?.controllerPsi) ?? controllerOf(context, group ?? sender);
  const content = contentOf(incoming);
  const { dispositionRequest } = messages[0] ?? {};
  return {
    message: { service, sender, group, controller, content: content.digest, ...planeOf(incoming), dispositionRequest },
    content,
    description: { service, sender, target: group ?? to, isGroup: group !== undefined },
    members: group === undefined ? [] : [to],
  };
}

export class Terminating {
  private readonly copies: Copies;

  constructor(
    private readonly context: Context,
    private readonly bindings: Bindings,
    private readonly radios: Radios,
  ) {
    this.copies = new Copies(context);
  }

  /** From another server's controlling function. `psi` is the one addressed. */
  async receive(incoming: Incoming, psi: string, attempt: () => Attempt, callId?: string): Promise<Answer> {
    const { context } = this;
    if (incoming.kind === 'discovery') return refuseUnknownKind(context, incoming, 'a terminating function');
    const isMessage = incoming.kind === 'request';
    const { conversationId, messageId } = ('messages' in incoming ? incoming.messages[0] : undefined) ?? {};
    if (
      isMessage &&
      (!hasExpectedBodies(incoming) || (incoming.messages.length !== 1 && !incoming.live?.isInvitation))
    ) {
      const refusal = { check: 'lacksExpectedBodies', clause: '6.3.1.1', ...warning(199) };
      return context.refusals.refuse(refusal, { conversationId, messageId, from: incoming.info?.callingUserId });
    }
    let found = await this.bindings.userNamed(incoming.info?.requestUri ?? '');
    if (psi === context.settings.psi.iwf && found?.user.home !== 'iwf') found = undefined;
    return this.ifAdmitted(incoming, { isMessage, ids: { conversationId, messageId } }, found, (recipient) => {
      if (incoming.live?.isInvitation) return this.invite(incoming, recipient, attempt());
      if (recipient.user.home === 'iwf') return this.radios.take(incoming, recipient.user, callId);
      return isMessage && incoming.service === 'sds'
        ? this.deliverKeepingCopy(incoming, recipient, attempt())
        : this.send(incoming, recipient, attempt());
    });
  }

  /** From this server's own controlling function, whose record already holds the content. */
  async deliver(bodies: McdataRequest, arrival: Arrival, attempt: Attempt): Promise<Answer> {
    const found = await this.bindings.userNamed(bodies.info?.requestUri ?? '');
    if (bodies.live?.isInvitation)
      return this.ifAdmitted(bodies, arrival, found, (recipient) => this.invite(bodies, recipient, attempt));
    const sentFrom = found && found.identities.length > 1 ? await arrival.sentFrom?.() : undefined;
    return this.ifAdmitted(bodies, arrival, found, (recipient) =>
      recipient.user.home === 'iwf'
        ? this.radios.take(
            classify(bodies, () => [bodies.service]),
            recipient.user,
          )
        : this.send(bodies, recipient, attempt, sentFrom),
    );
  }

  private ifAdmitted(
    { service, info, live }: McdataRequest,
    { isMessage, ids, isFromOwnController }: Arrival,
    found: Reachable | undefined,
    proceed: (recipient: Reachable) => Promise<Answer> | Answer,
  ): Promise<Answer> | Answer {
    const { callingUserId: from = '', callingGroupId, requestUri: to } = info ?? {};
    const user = found?.user;
    const event: Checked = {
      type: isMessage ? 'cf.message' : 'cf.notice',
      service,
      profile: user && { isHomedInIwf: user.home === 'iwf', receivesFrom: user.receivesFrom },
      mayLogOn: user !== undefined || this.bindings.mayLogOn(to ?? ''),
      isFromOwnController,
      lacksFocus: live?.lacksFocus,
      sender:
        callingGroupId === undefined || info?.requestType === AD_HOC_SDS || formingKeyOf(callingGroupId)
          ? from
          : undefined,
    };
    const refusal = checkOnly('terminatingChecks', event);
    if (refusal) return this.context.refusals.refuse(refusal, { machine: 'terminatingChecks', ...ids, from, to });
    if (!found) throw new Error('the terminating checks passed a user who is not known');
    return proceed(found);
  }

  /** 9.2.3.3.4. A radio needs no leg: the gateway feed takes what follows. */
  private invite(invitation: McdataRequest, recipient: Reachable, attempt: Attempt): Promise<Answer> | Answer {
    return recipient.user.home === 'iwf' ? { status: 200 } : this.send(invitation, recipient, attempt);
  }

  /** The copy is stored first: UNDELIVERED can follow the user's 200 at once. */
  private async deliverKeepingCopy(incoming: IncomingRequest, recipient: Reachable, attempt: Attempt): Promise<Answer> {
    const { user } = recipient;
    const { engine, settings } = this.context;
    const [signalling] = incoming.messages;
    if (!signalling) throw new Error('an SDS without signalling was admitted');
    const key = messageKey(signalling);
    const instance = instanceName('sdsRedelivery', user.id);
    const { message, ...stored } = receivedMessage(this.context, incoming, user.id);
    const event = { type: 'cf.message', message, policy: redeliveryPolicy(settings) };
    await engine.submit({ key, input: { instance, event }, ...stored });
    const answer = await this.send(incoming, recipient, attempt);
    if (answer.status >= 300) await engine.submit({ key, input: { instance, event: { type: 'ue.notReached' } } });
    return answer;
  }

  private send(bodies: McdataRequest, recipient: Reachable, attempt: Attempt, sentFrom?: string[]): Promise<Answer> {
    const forUser = { ...bodies, info: merged(bodies.info, { accessToken: undefined, clientId: undefined }) };
    const identities = identitiesFor(recipient, bodies.info?.callingGroupId, sentFrom);
    return this.copies.send(forUser, recipient, identities, attempt);
  }
}
