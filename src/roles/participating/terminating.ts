/** The participating function, for what its users receive. Users homed in the IWF are handed on to it. */
import type { Terminating as Checked } from '../../machines/terminatingChecks.js';
import type { Message } from '../../machines/vocabulary/message.js';
import { warning } from '../../machines/vocabulary/refusals.js';
import type { Submission } from '../engine/jobs.js';
import { instanceName, messageKey } from '../engine/record.js';
import { judge } from '../engine/step.js';
import { merged } from '../platform/merged.js';
import type { User } from '../settings/schema.js';
import type { Answer } from '../sip/message.js';
import { warningHeader } from '../wire/headers.js';
import { classify, hasExpectedBodies, type Incoming, type IncomingRequest } from '../wire/incoming.js';
import type { ServiceParcel } from '../wire/parcel.js';
import { contentOf } from './content.js';
import { sendParcel, type Attempt } from './outgoing.js';
import type { Bindings, Radios } from './ports.js';
import { redeliveryPolicy } from './redeliveryPolicy.js';
import type { About } from './refusals.js';
import { configuredController, controllerOf, hopToUser } from './routes.js';
import type { Site } from './site.js';
import { refuseUnknownKind } from './unknownKind.js';

type Ids = Pick<About, 'conversationId' | 'messageId'>;

/** What a participating function knows of a message that a controlling function sent it, and how to store it. */
export function receivedMessage(
  site: Site,
  incoming: IncomingRequest,
  to: string,
): { message: Message } & Required<Pick<Submission, 'content' | 'description' | 'members'>> {
  const { service, info, messages } = incoming;
  const { callingUserId: sender = '', callingGroupId: group } = info ?? {};
  const controller = configuredController(site, info?.controllerPsi) ?? controllerOf(site, group ?? sender);
  const content = contentOf(incoming);
  const { dispositionRequest } = messages[0] ?? {};
  return {
    message: { service, sender, group, controller, content: content.digest, dispositionRequest },
    content,
    description: { service, sender, target: group ?? to, isGroup: group !== undefined },
    members: group === undefined ? [] : [to],
  };
}

export class Terminating {
  constructor(
    private readonly site: Site,
    private readonly bindings: Bindings,
    private readonly radios: Radios,
  ) {}

  /** From another server's controlling function. `psi` is the one addressed. */
  async receive(incoming: Incoming, psi: string, attempt: () => Attempt, callId?: string): Promise<Answer> {
    const { site } = this;
    if (incoming.kind === 'discovery') return refuseUnknownKind(site, incoming, 'a terminating function');
    const isMessage = incoming.kind === 'request';
    const { conversationId, messageId } = ('messages' in incoming ? incoming.messages[0] : undefined) ?? {};
    if (isMessage && (!hasExpectedBodies(incoming) || incoming.messages.length !== 1)) {
      const refusal = { check: 'lacksExpectedBodies', clause: '6.3.1.1', ...warning(199) };
      return site.refusals.refuse(refusal, { conversationId, messageId, from: incoming.info?.callingUserId });
    }
    let user = await this.bindings.userNamed(incoming.info?.requestUri ?? '');
    if (psi === site.settings.psi.iwf && user?.home !== 'iwf') user = undefined;
    return this.ifAdmitted(incoming, isMessage, user, { conversationId, messageId }, (recipient) => {
      if (recipient.home === 'iwf') return this.radios.take(incoming, recipient, callId);
      return isMessage && incoming.service === 'sds'
        ? this.deliverKeepingCopy(incoming, recipient, attempt())
        : this.send(incoming, recipient, attempt());
    });
  }

  /** From this server's own controlling function, whose record already holds the content. */
  async deliver(parcel: ServiceParcel, isMessage: boolean, ids: Ids, attempt: Attempt): Promise<Answer> {
    const user = await this.bindings.userNamed(parcel.info?.requestUri ?? '');
    return this.ifAdmitted(parcel, isMessage, user, ids, (recipient) =>
      recipient.home === 'iwf'
        ? this.radios.take(
            classify(parcel, () => [parcel.service]),
            recipient,
          )
        : this.send(parcel, recipient, attempt),
    );
  }

  private ifAdmitted(
    { service, info }: ServiceParcel,
    isMessage: boolean,
    user: User | undefined,
    ids: Ids,
    proceed: (recipient: User) => Promise<Answer> | Answer,
  ): Promise<Answer> | Answer {
    const { callingUserId: from = '', callingGroupId, requestUri: to } = info ?? {};
    const event: Checked = {
      type: isMessage ? 'cf.message' : 'cf.notice',
      service,
      profile: user && { isHomedInIwf: user.home === 'iwf', receivesFrom: user.receivesFrom },
      sender: callingGroupId === undefined ? from : undefined,
    };
    const refusal = judge('terminatingChecks', event);
    if (refusal) return this.site.refusals.refuse(refusal, { machine: 'terminatingChecks', ...ids, from, to });
    if (!user) throw new Error('the terminating checks passed a user who is not known');
    return proceed(user);
  }

  /** The copy is stored first: UNDELIVERED can follow the user's 200 at once. */
  private async deliverKeepingCopy(incoming: IncomingRequest, user: User, attempt: Attempt): Promise<Answer> {
    const { engine, settings } = this.site;
    const [signalling] = incoming.messages;
    if (!signalling) throw new Error('an SDS without signalling was admitted');
    const key = messageKey(signalling);
    const instance = instanceName('sdsRedelivery', user.id);
    const { message, ...stored } = receivedMessage(this.site, incoming, user.id);
    const event = { type: 'cf.message', message, policy: redeliveryPolicy(settings) };
    await engine.submit({ key, input: { instance, event }, ...stored });
    const answer = await this.send(incoming, user, attempt);
    if (answer.status >= 300) await engine.submit({ key, input: { instance, event: { type: 'ue.notReached' } } });
    return answer;
  }

  /** 6.3.2.1. */
  private send(parcel: ServiceParcel, user: User, attempt: Attempt): Promise<Answer> | Answer {
    const { site } = this;
    const hop = hopToUser(site, user.id);
    if (!hop) {
      const text = 'the user has no contact, and sip.core is not set';
      return { status: 480, headers: [warningHeader(site.settings.domain, text)] };
    }
    const forUser = { ...parcel, info: merged(parcel.info, { accessToken: undefined, clientId: undefined }) };
    return sendParcel(site, forUser, { from: site.settings.psi.participating, to: user.identity, hop }, attempt);
  }
}
