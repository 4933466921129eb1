/** Turns the server's requests into the client's events. */
import type { EventEmitter } from 'node:events';
import type { Arrival } from '../../machines/client/clientReceipt.js';
import type { Disposition } from '../../machines/vocabulary/message.js';
import { decodeMessage, isProtected, textOf } from '../codec/binary/binary.js';
import { CodecError, malformed } from '../codec/error.js';
import type { FdNetworkNotification, FdSignalling, SdsSignalling } from '../codec/binary/messages.js';
import { readMetadata } from '../codec/documents/metadata.js';
import type { Clock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import { Lru } from '../platform/lru.js';
import type { Answer, SipRequest } from '../sip/message/message.js';
import { SipError } from '../sip/message/parse.js';
import { canonicalUri } from '../sip/message/uri.js';
import { servicesAskedFor, warningHeader } from '../wire/headers.js';
import {
  classify,
  hasExpectedBodies,
  type Incoming,
  type IncomingNotifications,
  type IncomingRequest,
} from '../wire/incoming.js';
import { makeNotification, type Echoed } from '../wire/notifications.js';
import { isAlert, readBodies, type Bodies } from '../wire/bodies.js';
import type { IncomingFile } from './incomingFile.js';
import { CLIENT_LIMITS } from './limits.js';
import type { Link } from './link.js';
import type { Profile } from './profile.js';
import { keyOf, Receipts, type Reaction, type Receipt } from './receipts.js';
import type { Storage } from './storage.js';
import type { ClientEvents, FileOffer, FileUnavailable, MessageIds, ReceivedMessage } from './types.js';
import { positionIn } from '../codec/binary/location.js';
import { statusIn } from '../codec/binary/status.js';
import { alertIn } from './alerts.js';

type Item = ReceivedMessage | FileOffer | FileUnavailable;
type Common = Omit<FileUnavailable, 'type' | 'reason'>;

/** What the media plane adds to a request. */
interface ByMediaPlane {
  file?: IncomingFile;
  /** Sends a notification within the session. False if it must go as a MESSAGE after all. */
  notify?: (octets: Uint8Array) => Promise<boolean>;
}

function commonTo(signalling: Echoed & { dateTime: number }, { info }: Bodies): Common {
  const { conversationId, messageId, applicationId, extendedApplicationId, dateTime } = signalling;
  const sentAt = new Date(dateTime * 1000);
  return {
    conversationId,
    messageId,
    group: info?.callingGroupId,
    sentAt,
    applicationId,
    extendedApplicationId,
    alias: info?.alias,
    calledAlias: info?.calledAlias,
  };
}

function contentOf(
  { info, payloads: [octets = new Uint8Array()] = [] }: Bodies,
  { statuses }: Profile,
): Pick<ReceivedMessage, 'text' | 'status' | 'position' | 'payloads'> {
  const data = isProtected(octets) ? undefined : decodeMessage(octets);
  if (data && data.type !== 'DATA_PAYLOAD') throw malformed('the payload part holds no DATA PAYLOAD');
  if (!data || (data.payloads.length === 0 && data.securedPayloads)) {
    throw new CodecError('protected', 'the payload is protected, and this client holds no keys');
  }
  const texts = data.payloads.flatMap((payload) => textOf(payload) ?? []);
  return {
    text: texts.length > 0 ? texts.join('\n') : undefined,
    status: statusIn(data.payloads, statuses?.get(info?.callingGroupId ?? '')),
    position: positionIn(data.payloads),
    payloads: data.payloads,
  };
}

function invitedOffer(
  file: IncomingFile,
  signalling: FdSignalling,
  common: Common & { from: string },
  receipt: Receipt,
): FileOffer {
  const { name, size, type: mediaType, description } = file.metadata;
  const { mandatoryDownload: mandatory } = signalling;
  const declining = (how: 'rejected' | 'deferred', type: 'user.reject' | 'user.defer') => (): void => {
    receipt({ type });
    if (!mandatory) file.decline(how);
  };
  return {
    type: 'file',
    ...common,
    ...{ name, size, mediaType, description, mandatory },
    download: async (folder, options = {}) => {
      receipt({ type: 'user.accept' });
      const path = await file.download(folder, options);
      receipt({ type: 'file.saved' });
      return path;
    },
    reject: declining('rejected', 'user.reject'),
    defer: declining('deferred', 'user.defer'),
  };
}

export class Inbox {
  readonly invitedFiles = new Lru<IncomingFile>(CLIENT_LIMITS.receipts);
  private readonly receipts: Receipts;
  private readonly seen = new Lru<true>(CLIENT_LIMITS.notifications);
  private readonly sending = new Map<string, Promise<unknown>>();
  private isOpen = true;

  constructor(
    private readonly profile: Profile,
    private readonly link: Link,
    private readonly storage: Storage,
    private readonly events: EventEmitter<ClientEvents>,
    private readonly clock: Clock,
  ) {
    this.receipts = new Receipts(clock);
  }

  async receive(request: SipRequest): Promise<Answer> {
    try {
      return { status: await this.route(request) };
    } catch (error) {
      if (!(error instanceof CodecError || error instanceof SipError)) throw error;
      return this.refusalOf(error);
    }
  }

  refusalOf(error: CodecError | SipError): Answer {
    this.events.emit('warning', new Error(`a request from the server was refused: ${error.message}`));
    const status = error instanceof SipError ? error.status : error.kind === 'protected' ? 488 : 400;
    return { status, headers: [warningHeader('client', error.message)] };
  }

  /**
   * A notification can arrive before the answer to its message, so it is held until the caller has the message's IDs.
   */
  holdNotifications(ids: MessageIds, sent: Promise<unknown>): void {
    const key = keyOf(ids);
    const known = sent.catch(() => undefined).then(() => new Promise<void>((resolve) => this.clock.soon(resolve)));
    this.sending.set(
      key,
      known.finally(() => this.sending.delete(key)),
    );
  }

  /** Takes nothing more, and resolves when every notification that is owed has gone. */
  close(): Promise<void> {
    this.isOpen = false;
    return this.receipts.settle();
  }

  private route(request: SipRequest): Promise<number> | number {
    const incoming = classify(readBodies(request), () => servicesAskedFor(request.headers));
    return this.take(incoming, {}, request.headers.get('call-id'));
  }

  take(incoming: Incoming, way: ByMediaPlane, callId?: string): Promise<number> | number {
    const { requestUri = this.profile.user, callingGroupId, controllerPsi } = incoming.info ?? {};
    if (requestUri !== this.profile.user) throw new SipError(404, `it is for ${requestUri}`);
    if (isAlert(incoming)) return this.takeAlert(incoming, callId);
    switch (incoming.kind) {
      case 'request':
        return this.takeMessage(incoming, way);
      case 'networkNotification':
        return this.takeUnavailable(incoming.message, incoming);
      case 'notifications':
        return this.takeNotifications(incoming, callId);
      case 'storageAddress':
        this.storage.learn(callingGroupId, controllerPsi ?? '');
        return 200;
      case 'discovery':
        throw new SipError(403, 'a client has no storage to discover');
    }
  }

  private takeAlert(bodies: Bodies, callId = ''): number {
    const { events } = this;
    const { alertReceived, callingGroupId: group, alert: isRaised } = bodies.info ?? {};
    if (alertReceived) {
      queueMicrotask(() => events.emit('alertReceipt', { group, cancelled: !isRaised }));
      return 200;
    }
    const alert = alertIn(bodies);
    const isHeard = events.listenerCount('alert') > 0;
    // A program that knows nothing of alerts must not look absent, or its messages would wait behind one.
    if (!isHeard && events.listenerCount('message') > 0)
      throw new SipError(488, 'nothing listens for emergency alerts');
    if (!isHeard || !this.isOpen) return 480;
    if (!this.seen.get(`alert ${callId}`)) queueMicrotask(() => events.emit('alert', alert));
    this.seen.set(`alert ${callId}`, true);
    return 200;
  }

  private takeMessage(incoming: IncomingRequest, { file, notify }: ByMediaPlane): number {
    const [signalling] = incoming.messages;
    const from = incoming.info?.callingUserId;
    if (!signalling || !from || !hasExpectedBodies(incoming)) throw malformed('a body or the calling user is missing');
    const isFile = signalling.type === 'FD_SIGNALLING_PAYLOAD';
    const common = { ...commonTo(signalling, incoming), from, inReplyTo: signalling.inReplyTo };
    const item: Item = isFile
      ? file
        ? invitedOffer(file, signalling, common, (event) => receipt(event))
        : this.offerOf(signalling, common, (event) => receipt(event))
      : {
          type: 'message',
          ...common,
          ...contentOf(incoming, this.profile),
          markRead: () => void receipt({ type: 'user.read' }),
        };
    const { receipt, ...reaction } = this.receipts.take(
      keyOf(item),
      {
        type: 'pf.message',
        ...this.arrivalOf(item),
        isFile,
        dispositionRequest: signalling.dispositionRequest,
        isMandatoryDownload: isFile && signalling.mandatoryDownload,
        TDU1: this.profile.tdu1Ms,
      },
      this.notifier(signalling, incoming, from, notify),
    );
    return this.present(item, reaction);
  }

  private offerOf(signalling: FdSignalling, common: Common & { from: string }, receipt: Receipt): FileOffer {
    const url = signalling.payloads.find(({ contentType }) => contentType === 'FILEURL');
    if (!url) throw malformed('the FD request holds no file URL');
    const { name, size, type: mediaType, description } = readMetadata(signalling.metadata ?? '');
    const source = { url: textOf(url) ?? '', group: common.group, name };
    this.invitedFiles
      .get(keyOf(common))
      ?.isInStorage((folder, options) => this.storage.download(source, folder, options, () => undefined));
    return {
      type: 'file',
      ...common,
      ...{ name, size, mediaType, description },
      mandatory: signalling.mandatoryDownload,
      download: async (folder, options = {}) => {
        const path = await this.storage.download(source, folder, options, () => receipt({ type: 'user.accept' }));
        receipt({ type: 'file.saved' });
        return path;
      },
      reject: () => void receipt({ type: 'user.reject' }),
      defer: () => void receipt({ type: 'user.defer' }),
    };
  }

  private takeUnavailable(message: FdNetworkNotification, bodies: Bodies): number {
    const reason = message.disposition === 'FILE_EXPIRED_UNAVAILABLE_TO_DOWNLOAD' ? 'expired' : 'deleted';
    const item: Item = { type: 'fileUnavailable', ...commonTo(message, bodies), reason };
    const arrival = { type: 'pf.fileUnavailable', ...this.arrivalOf(item) } as const;
    const nothingIsOwed = (): Promise<void> => Promise.resolve();
    return this.present(item, this.receipts.take(keyOf(item), arrival, nothingIsOwed));
  }

  private async takeNotifications(incoming: IncomingNotifications, callId = ''): Promise<number> {
    const { messages, info } = incoming;
    await this.sending.get(keyOf(messages[0]));
    if (!this.isOpen) return 480;
    messages.forEach((message, index) => {
      const { sender, disposition } = message;
      // In an aggregate, the calling user may be any one of those who reported.
      const from =
        sender === undefined ? (messages.length === 1 ? info?.callingUserId : undefined) : canonicalUri(sender);
      const key = `${keyOf(message)} ${disposition} ${from ?? `${callId} ${index}`}`;
      if (this.seen.get(key)) return;
      this.seen.set(key, true);
      const batchSize = messages.length;
      const notification = { type: 'notification', ...commonTo(message, incoming), from, disposition } as const;
      queueMicrotask(() => this.events.emit('notification', { ...notification, batchSize }));
    });
    return 200;
  }

  private arrivalOf({ type, applicationId, extendedApplicationId }: Item): Arrival {
    const isReadyFor = (name: keyof ClientEvents): boolean =>
      this.isOpen && this.receipts.hasRoom && this.events.listenerCount(name) > 0;
    return {
      hasApplicationId: applicationId !== undefined || extendedApplicationId !== undefined,
      isReady: { user: isReadyFor(type), application: isReadyFor('application') },
    };
  }

  /** Emits outside the SIP transaction, so that what a listener throws is not taken for a failed request. */
  private present(item: Item, { status = 200, tell }: Reaction): number {
    const name = tell === 'application' ? tell : item.type;
    if (tell) queueMicrotask(() => (this.events as EventEmitter).emit(name, item));
    return status;
  }

  /** 12.2.1.1. Holds the IDs alone, since it lives as long as the receipt. */
  private notifier(
    { conversationId, messageId, applicationId, extendedApplicationId }: SdsSignalling | FdSignalling,
    { service, info: { callingGroupId, controllerPsi } = {} }: IncomingRequest,
    sender: string,
    inBand: ByMediaPlane['notify'],
  ): (disposition: Disposition) => Promise<void> {
    const extended = extendedApplicationId && {
      ...extendedApplicationId,
      data: new Uint8Array(extendedApplicationId.data),
    };
    const echoed = { conversationId, messageId, applicationId, extendedApplicationId: extended };
    return async (disposition) => {
      try {
        const octets = makeNotification(echoed, { disposition, at: this.clock.now(), sender: this.profile.user });
        if (await inBand?.(octets)) return;
        const info = { callingGroupId, controllerPsi };
        await this.link.message({ service, info, addressees: [sender], signalling: [octets] }, true);
      } catch (error) {
        const warning = new Error(`${disposition} for ${messageId} was not sent: ${messageOf(error)}`);
        queueMicrotask(() => this.events.emit('warning', warning));
      }
    };
  }
}
