/** The IWF in the participating role, for what its users receive. */
import type { SdsForRadio } from '../../../machines/iwf/iwfDelivery.js';
import type { NoticeArrived } from '../../../machines/iwf/iwfNotice.js';
import { instanceName } from '../../engine/record.js';
import { messageKey } from '../../procedures/keys.js';
import type { User } from '../../settings/schema.js';
import type { Answer } from '../../sip/message/message.js';
import type { Incoming, IncomingNotifications, IncomingRequest } from '../../wire/incoming.js';
import { digestOf } from '../common/content.js';
import type { Radios } from '../common/ports.js';
import type { Context } from '../common/context.js';
import { isOwnController } from '../common/routes.js';
import { receivedMessage } from '../participating/terminating.js';
import { iwfPolicy } from './policy.js';
import { textIn } from './sds.js';

export class ToRadio implements Radios {
  constructor(private readonly context: Context) {}

  take(incoming: Incoming, user: User, callId?: string): Promise<Answer> {
    if (incoming.kind === 'request') return this.takeSds(incoming, user);
    if (incoming.kind === 'notifications') return this.takeNotifications(incoming, user, callId);
    throw new Error(`the terminating checks passed a ${incoming.kind} to the IWF`);
  }

  private async takeSds(incoming: IncomingRequest, user: User): Promise<Answer> {
    const { engine, settings, refusals, directory } = this.context;
    const [signalling] = incoming.messages;
    if (!signalling) throw new Error('an SDS without signalling was admitted');
    const { message, ...stored } = receivedMessage(this.context, incoming, user.id);
    const { maxText, groups } = settings.iwf;
    const gateway = directory.gatewayOf(user.id);
    const talkgroup = gateway?.talkgroups.find(([, group]) => group === message.group)?.[0];
    const event: Omit<SdsForRadio, 'at'> = {
      type: 'cf.message',
      message,
      recipient: user.id,
      textLength: [...(textIn(incoming) ?? '')].length,
      maxText,
      canReport:
        talkgroup === undefined &&
        user.reportsDispositions &&
        (groups.find(({ id }) => id === message.group)?.reportsDispositions ?? true),
      policy: { ...iwfPolicy(settings), holdsRelay: isOwnController(this.context, message.controller) },
    };
    const machine = 'iwfDelivery';
    const key = messageKey(signalling);
    const isOfGateway = (id: string): boolean => directory.gatewayOf(id) === gateway;
    const verdict = await engine.submit({
      key,
      input: (view) => {
        const onTalkgroup = talkgroup && {
          talkgroup,
          talkgroupHasIt: isOfGateway(message.sender) || [...view(key).all(machine).keys()].some(isOfGateway),
        };
        return { instance: instanceName(machine, user.id), event: { ...event, ...onTalkgroup } };
      },
      ...stored,
    });
    const { conversationId, messageId } = signalling;
    return refusals.answer(verdict, () => ({ machine, conversationId, messageId, from: message.sender, to: user.id }));
  }

  /** 312.2.2.2 step 4. Each notification of an aggregate becomes an event of its own. */
  private async takeNotifications(incoming: IncomingNotifications, user: User, callId?: string): Promise<Answer> {
    const { engine, settings, refusals } = this.context;
    const { callingUserId, callingGroupId: group } = incoming.info ?? {};
    // Two members' notifications can have identical octets, so each is identified by its request and its index there.
    // Two parts of a split aggregate that names nobody can be identical too: only the Call-ID tells them from a
    // duplicate.
    const namesNobody = callingUserId === undefined && incoming.messages.every(({ sender }) => sender === undefined);
    const parties = Buffer.from(JSON.stringify([user.id, namesNobody ? callId : callingUserId]));
    const request = digestOf({ signalling: [parties, ...incoming.signalling] });
    const machine = 'iwfNotice';
    const verdicts = await Promise.all(
      incoming.messages.map((notification, place) => {
        const { sender, disposition, dateTime } = notification;
        const from = sender === undefined ? callingUserId : this.context.directory.spelling(sender);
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
