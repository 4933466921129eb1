/** The IWF in the participating role, for what its users receive. */
import type { SdsForRadio } from '../../../machines/iwfDelivery.js';
import type { NoticeArrived } from '../../../machines/iwfNotice.js';
import { instanceName, messageKey } from '../../engine/record.js';
import type { User } from '../../settings/schema.js';
import type { Answer } from '../../sip/message.js';
import { canonicalUri } from '../../sip/uri.js';
import type { Incoming, IncomingNotifications, IncomingRequest } from '../../wire/incoming.js';
import { digestOf } from '../content.js';
import type { Radios } from '../ports.js';
import type { Site } from '../site.js';
import { receivedMessage } from '../terminating.js';
import { iwfPolicy } from './policy.js';
import { textIn } from './sds.js';

export class Inbound implements Radios {
  constructor(private readonly site: Site) {}

  take(incoming: Incoming, user: User, callId?: string): Promise<Answer> {
    if (incoming.kind === 'request') return this.takeSds(incoming, user);
    if (incoming.kind === 'notifications') return this.takeNotifications(incoming, user, callId);
    throw new Error(`the terminating checks passed a ${incoming.kind} to the IWF`);
  }

  private async takeSds(incoming: IncomingRequest, user: User): Promise<Answer> {
    const { engine, settings, refusals } = this.site;
    const [signalling] = incoming.messages;
    if (!signalling) throw new Error('an SDS without signalling was admitted');
    const { message, ...stored } = receivedMessage(this.site, incoming, user.id);
    const { maxText, groups } = settings.iwf;
    const event: Omit<SdsForRadio, 'at'> = {
      type: 'cf.message',
      message,
      recipient: user.id,
      textLength: [...(textIn(incoming) ?? '')].length,
      maxText,
      canReport:
        user.reportsDispositions && (groups.find(({ id }) => id === message.group)?.reportsDispositions ?? true),
      policy: iwfPolicy(settings),
    };
    const machine = 'iwfDelivery';
    const input = { instance: instanceName(machine, user.id), event };
    const verdict = await engine.submit({ key: messageKey(signalling), input, ...stored });
    const { conversationId, messageId } = signalling;
    return refusals.answer(verdict, () => ({ machine, conversationId, messageId, from: message.sender, to: user.id }));
  }

  /** 312.2.2.2 step 4. Each notification of an aggregate becomes an event of its own. */
  private async takeNotifications(incoming: IncomingNotifications, user: User, callId?: string): Promise<Answer> {
    const { engine, settings, refusals } = this.site;
    const { callingUserId, callingGroupId: group } = incoming.info ?? {};
    // Two members' notifications can be the same octets, so each is known by its request and its place in it.
    // So can two parts of a split aggregate that names nobody, and only the Call-ID tells them from a repeat.
    const namesNobody = callingUserId === undefined && incoming.messages.every(({ sender }) => sender === undefined);
    const parties = Buffer.from(JSON.stringify([user.id, namesNobody ? callId : callingUserId]));
    const request = digestOf({ signalling: [parties, ...incoming.signalling] });
    const machine = 'iwfNotice';
    const verdicts = await Promise.all(
      incoming.messages.map((notification, place) => {
        const { sender, disposition, dateTime } = notification;
        const from = sender === undefined ? callingUserId : canonicalUri(sender);
        const event: Omit<NoticeArrived, 'at'> = {
          type: 'cf.notice',
          item: { type: 'notification', from, to: user.id, group, disposition, dateTime },
          retention: settings.timers.retention,
        };
        const instance = instanceName(machine, `${request}.${place}`);
        return engine.submit({ key: messageKey(notification), input: { instance, event } });
      }),
    );
    return refusals.answer(verdicts[0] ?? {}, () => ({ machine, from: callingUserId, to: user.id }));
  }
}
