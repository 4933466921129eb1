/** The way out for messages and notifications: to a user, or from a participating function to a controlling one. */
import type { Message } from '../../machines/vocabulary/message.js';
import type { OutboxItem } from '../engine/format.js';
import { idsOf } from '../engine/record.js';
import type { Hop } from '../sip/hop.js';
import type { Answer } from '../sip/message.js';
import { classify } from '../wire/incoming.js';
import type { ServiceParcel } from '../wire/parcel.js';
import { storedParcel } from './content.js';
import type { Controllers } from './controllers.js';
import type { Carriers } from './dispatcher.js';
import { sendParcel } from './outgoing.js';
import type { StoredFiles } from './ports.js';
import { copyFor, expiryFor, notificationsFor, reportOn, storageAddressFor, type Original } from './render.js';
import { hopToUser } from './routes.js';
import type { Site } from './site.js';
import type { Terminating } from './terminating.js';

export function messageCarriers(
  site: Site,
  { terminating, controllers, files }: { terminating: Terminating; controllers: Controllers; files: StoredFiles },
): Carriers<'message' | 'notifications' | 'fileExpired' | 'storageAddress' | 'report' | 'submission'> {
  const { engine, directory, settings } = site;
  const userHop = ({ to }: OutboxItem): Hop | undefined => hopToUser(site, to);
  const controllerHop = ({ to }: OutboxItem): Hop | undefined => directory.partnerByPsi(to)?.nextHop;
  const isRadio = (id: string): boolean => directory.user(id)?.home === 'iwf';

  function originalOf({ key }: OutboxItem, message: Message): Original {
    return () => storedParcel(engine, key, message);
  }

  /** 9.2.2.4.1 step 6; 12.2.3 step 10; 312.2.3 step 10. */
  function toUser(item: OutboxItem, parcel: ServiceParcel, controller: string): Promise<Answer> {
    const partner = directory.partnerOf(item.to);
    if (!partner) return terminating.deliver(parcel, item.request.kind === 'message', idsOf(item.key) ?? {}, item);
    return sendParcel(site, parcel, { from: controller, to: partner.terminating, hop: partner.nextHop }, item);
  }

  function toController(item: OutboxItem, parcel: ServiceParcel, user: string): Promise<Answer> | Answer {
    const from = isRadio(user) ? settings.psi.iwf : settings.psi.participating;
    const incoming = classify({ ...parcel, identity: parcel.identity ?? `<${from}>` }, () => [parcel.service]);
    return controllers.forward(incoming, { from, to: item.to }, () => item);
  }

  return {
    message: {
      hopOf: userHop,
      async carry(item) {
        const { message } = item.request;
        return toUser(item, copyFor(item.to, item.request, await originalOf(item, message)()), message.controller);
      },
    },
    notifications: {
      hopOf: userHop,
      async carry(item) {
        const { message } = item.request;
        // The gateway is told who reported, which an aggregate says only in that element.
        const addSenderId = settings.dispositions.addSenderId || isRadio(item.to);
        return toUser(
          item,
          await notificationsFor(item.request, originalOf(item, message), addSenderId),
          message.controller,
        );
      },
    },
    fileExpired: {
      hopOf: userHop,
      async carry(item) {
        const { message } = item.request;
        return toUser(item, await expiryFor(item.to, item.request, originalOf(item, message)), message.controller);
      },
    },
    storageAddress: {
      hopOf: userHop,
      carry: (item) => toUser(item, storageAddressFor(item.to, item.request, files.uploadUrl), item.request.controller),
    },
    report: {
      hopOf: controllerHop,
      async carry(item) {
        const { message, report } = item.request;
        return toController(item, await reportOn(message, report, originalOf(item, message)), report.from);
      },
    },
    submission: {
      hopOf: controllerHop,
      async carry(item) {
        const { message } = item.request;
        return toController(item, { ...(await originalOf(item, message)()), service: 'sds' }, message.sender);
      },
    },
  };
}
