/** The way out for messages and notifications: to a user, or from a participating function to a controlling one. */
import type { GroupFacts } from '../../../machines/controlling/facts.js';
import type { CopyDue } from '../../../machines/controlling/recipientChecks.js';
import type { Message } from '../../../machines/vocabulary/message.js';
import type { OutboxItem } from '../../engine/format.js';
import { checkOnly } from '../../procedures/current.js';
import { idsOf } from '../../procedures/keys.js';
import type { Hop } from '../../sip/transport/hop.js';
import type { Answer } from '../../sip/message/message.js';
import { classify } from '../../wire/incoming.js';
import type { McdataRequest } from '../../wire/bodies.js';
import { storedBodies } from '../common/content.js';
import { identitiesIn } from '../common/identities.js';
import type { ForwardToController } from '../participating/forwarding.js';
import type { Carriers, ItemOf } from './carrier.js';
import { sendRequest } from '../common/outgoing.js';
import type { Bindings, StoredFiles } from '../common/ports.js';
import { copyFor, expiryFor, notificationsFor, reportOn, storageAddressFor, type Original } from './bodies.js';
import { controllerToday, hopToUser, isOwnController } from '../common/routes.js';
import type { Context } from '../common/context.js';
import type { Terminating } from '../participating/terminating.js';
import { toHolder } from '../common/aliasHolders.js';
import { formingKeyOf } from '../controlling/adHoc.js';

interface Parts {
  bindings: Bindings;
  terminating: Terminating;
  forward: ForwardToController;
  files: StoredFiles;
  membershipOf: (user: string, group: string) => Promise<GroupFacts>;
}

export function messageCarriers(
  context: Context,
  { bindings, terminating, forward, files, membershipOf }: Parts,
): Carriers<'message' | 'notifications' | 'fileExpired' | 'storageAddress' | 'report' | 'submission'> {
  const { engine, directory, settings } = context;
  const userHop = ({ to }: OutboxItem): Hop | undefined => hopToUser(context, to);
  const controllerHop = ({ request }: ItemOf<'report' | 'submission'>): Hop | undefined =>
    directory.partnerByPsi(controllerToday(context, request.message))?.nextHop;
  const isRadio = (id: string): boolean => directory.user(id)?.home === 'iwf';

  /** The request, naming its controlling function as the settings now do. */
  function current<Request extends { message: Message }>(request: Request): Request {
    const controller = controllerToday(context, request.message);
    return controller === request.message.controller
      ? request
      : { ...request, message: { ...request.message, controller } };
  }

  function originalOf({ key }: OutboxItem, message: Message): Original {
    return () => storedBodies(engine, key, message);
  }

  async function assertedFor(item: OutboxItem, message: Message): Promise<string[]> {
    const { identity = '' } = await originalOf(item, message)();
    return identitiesIn(context, identity);
  }

  /** 9.2.2.4.1 step 6; 12.2.3 step 10; 312.2.3 step 10. */
  function toUser(item: OutboxItem, bodies: McdataRequest, controller: string): Promise<Answer> {
    const partner = directory.partnerOf(item.to);
    if (partner) {
      return sendRequest(context, bodies, { from: controller, to: partner.terminating, hop: partner.nextHop }, item);
    }
    const { request, key } = item;
    const arrival = {
      isMessage: request.kind === 'message',
      ids: idsOf(key) ?? {},
      isFromOwnController: true,
      sentFrom: request.kind === 'notifications' ? () => assertedFor(item, request.message) : undefined,
    };
    return terminating.deliver(bodies, arrival, item);
  }

  async function toRecipient(item: OutboxItem, bodies: McdataRequest, message: Message): Promise<Answer> {
    const { sender: from, group, controller } = message;
    const { key, to } = item;
    if (group !== undefined && !formingKeyOf(group) && isOwnController(context, controller)) {
      const event: CopyDue = { type: 'copy.due', group: await membershipOf(to, group) };
      const refusal = checkOnly('recipientChecks', event);
      if (refusal) return context.refusals.refuse(refusal, { machine: 'recipientChecks', ...idsOf(key), from, to });
    }
    return toUser(item, bodies, controller);
  }

  function toController(
    item: ItemOf<'report' | 'submission'>,
    bodies: McdataRequest,
    user: string,
  ): Promise<Answer> | Answer {
    const from = isRadio(user) ? settings.psi.iwf : settings.psi.participating;
    const incoming = classify({ ...bodies, identity: bodies.identity ?? `<${from}>` }, () => [bodies.service]);
    return forward(incoming, { from, to: controllerToday(context, item.request.message) }, () => item);
  }

  return {
    message: {
      hopOf: userHop,
      async carry(item) {
        const request = current(item.request);
        const { message } = request;
        return toRecipient(item, copyFor(item.to, request, await originalOf(item, message)()), message);
      },
    },
    notifications: {
      hopOf: userHop,
      async carry(item) {
        const request = current(item.request);
        const { message } = request;
        // The gateway is told who reported, which an aggregate says only in that element.
        const addSenderId = settings.dispositions.addSenderId || isRadio(item.to);
        return toUser(
          item,
          await notificationsFor(request, originalOf(item, message), addSenderId),
          message.controller,
        );
      },
    },
    fileExpired: {
      hopOf: userHop,
      async carry(item) {
        const request = current(item.request);
        const { message } = request;
        return toRecipient(item, await expiryFor(item.to, request, originalOf(item, message)), message);
      },
    },
    storageAddress: {
      hopOf: userHop,
      carry: (item) => toUser(item, storageAddressFor(item.to, item.request, files.uploadUrl), item.request.controller),
    },
    report: {
      hopOf: controllerHop,
      async carry(item) {
        const { message, report } = current(item.request);
        return toController(item, await reportOn(message, report, originalOf(item, message)), report.from);
      },
    },
    submission: {
      hopOf: controllerHop,
      async carry(item) {
        const { message } = item.request;
        const bodies = await toHolder(context, bindings, await originalOf(item, message)(), message.sender);
        return toController(item, { ...bodies, service: 'sds' }, message.sender);
      },
    },
  };
}
