import { EventEmitter } from 'node:events';
import { withSender } from '../codec/binary/binary.js';
import { systemClock as clock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import { systemRandom as random } from '../platform/random.js';
import { fileMessage } from '../wire/mediaPlane/content.js';
import { readInfoPart, type McdataRequest } from '../wire/bodies.js';
import { Attachment } from './attachment.js';
import { envelopeOf, fdInvitation, fdRequest, sdsRequest, sessionRequest, type Envelope } from './compose.js';
import { checked, ClientError } from './error.js';
import { Inbox } from './inbox.js';
import { CLIENT_LIMITS } from './limits.js';
import { Link } from './link.js';
import { MediaPlane, type OpenSession } from './mediaPlane.js';
import { idIn, profileOf, type Profile } from './profile.js';
import { octetsOf, sizeOf, Storage } from './storage.js';
import { counted } from './transfer.js';
import type {
  AliasState,
  Position,
  Sent,
  SdsSession,
  ClientEvents,
  ClientOptions,
  MessageIds,
  OutgoingFile,
  OutgoingMessage,
} from './types.js';
import { MEDIA_TYPE } from '../codec/constants.js';
import type { McdataInfo } from '../codec/documents/mcdataInfo.js';
import type { SipResponse } from '../sip/message/message.js';
import { readParts } from '../sip/message/mime.js';
import { alertRequest } from './alerts.js';
import { Aliases } from './aliases.js';

type Send = (request: McdataRequest) => Promise<SipResponse>;

function infoIn({ headers, body }: SipResponse): McdataInfo {
  const part = readParts(headers.get('content-type'), body).find(({ type }) => type === MEDIA_TYPE.info);
  return part ? checked("the server's answer", () => readInfoPart(part)) : {};
}

/** One MCData user's client. Add listeners, then `start`. Whatever fails, fails with a `ClientError`. */
export class McdataClient extends EventEmitter<ClientEvents> {
  readonly #profile: Profile;
  readonly #link: Link;
  readonly #storage: Storage;
  readonly #inbox: Inbox;
  readonly #mediaPlane: MediaPlane;
  #attachment: Attachment | undefined;
  #aliases: Aliases | undefined;
  #started: Promise<{ contact: string }> | undefined;
  #listening: Promise<unknown> | undefined;
  #closed: Promise<void> | undefined;

  constructor(options: ClientOptions) {
    super();
    this.#profile = profileOf(options);
    this.#link = new Link(this.#profile, { clock, random });
    this.#storage = new Storage(this.#profile, this.#link, random);
    this.#inbox = new Inbox(this.#profile, this.#link, this.#storage, this, clock);
    this.#mediaPlane = new MediaPlane(this.#profile, this.#link, this.#inbox, {
      isReady: () => !this.#closed && this.listenerCount('message') > 0,
      onInvited: (session) => this.emit('session', this.#sessionOver(session)),
    });
  }

  /**
   * Listens, then registers and passes service authorisation if the options ask for them. `contact` is the SIP URI at
   * which the client is reached. If this fails, the client is closed.
   */
  start(): Promise<{ contact: string }> {
    return (this.#started ??= this.#start());
  }

  /** Resolves when the server has accepted the SDS. What becomes of it arrives as `notification` events. */
  async send(message: OutgoingMessage): Promise<Sent> {
    const envelope = envelopeOf(message, this.#running().clientId, random);
    return this.#submit(envelope.ids, sdsRequest(envelope, message, clock.now()), (bodies) =>
      this.#mediaPlane.sendSds(bodies),
    );
  }

  /** Uploads the file and offers it. Resolves when the server has accepted the offer. */
  async sendFile(file: OutgoingFile): Promise<Sent> {
    const envelope = envelopeOf(file, this.#running().clientId, random);
    const { availableForMs = 0 } = file;
    if (!(availableForMs >= 0 && new Date(clock.now() + availableForMs).getUTCFullYear() <= 9999)) {
      throw new ClientError('invalid', 'availableForMs must be 0 or more, and end before the year 10000');
    }
    if (file.mediaPlane) return this.#transfer(envelope, file);
    const stored = await this.#storage.upload(file.path, envelope.group, file);
    return this.#submit(envelope.ids, fdRequest(envelope, file, stored, clock.now()), (bodies) =>
      this.#link.message(bodies),
    );
  }

  /** Resolves when the user, or one member of the group, has joined. */
  async openSession(
    target: { to: string; group?: undefined } | { group: string; to?: undefined },
  ): Promise<SdsSession> {
    const envelope = envelopeOf(target, this.#running().clientId, random);
    const { to: peer, group } = envelope;
    return this.#sessionOver(await this.#mediaPlane.openSession(sessionRequest(envelope), { peer, group }));
  }

  /** Asks for exactly these groups. The server takes the request without saying which of them it grants. */
  async affiliate(groups: readonly string[]): Promise<void> {
    await this.#running().affiliate(groups.map((group) => idIn('a group', group)));
  }

  /** Raises this user's emergency alert in a group. It stands until it is cancelled. */
  async alert(alert: { group: string; position?: Position; alias?: string }): Promise<void> {
    await this.#link.message(alertRequest(true, alert, this.#running().clientId));
  }

  /** Ends this user's alert, or with `of` another user's. It also resolves if none stands. */
  async cancelAlert({ group, of }: { group: string; of?: string }): Promise<void> {
    await this.#link.message(alertRequest(false, { group, of }, this.#running().clientId));
  }

  /** Asks for exactly these functional aliases, and resolves to those that were granted. `close` gives them up. */
  async activateAliases(aliases: readonly string[], { takeOver = false } = {}): Promise<AliasState> {
    const { clientId } = this.#running();
    const ids = aliases.map((alias) => idIn('an alias', alias));
    const owner = { user: this.#profile.user, clientId, contact: (await this.start()).contact };
    this.#aliases ??= new Aliases(owner, this.#link, random, (state) => this.emit('aliases', state));
    return this.#aliases.activate(ids, takeOver);
  }

  /** Sends the notifications that are owed, logs off, and ends every transfer. A closed client stays closed. */
  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  async #start(): Promise<{ contact: string }> {
    if (this.#closed) throw new ClientError('closed', 'the client is closed');
    try {
      const listening = this.#link.start((request, _source, invitation) => {
        if (invitation) return this.#mediaPlane.receive(request, invitation);
        return request.method === 'NOTIFY'
          ? (this.#aliases?.takeNotify(request) ?? { status: 481 })
          : this.#inbox.receive(request);
      });
      this.#listening = listening.catch(() => undefined);
      const contact = await listening;
      this.#attachment = new Attachment(this.#profile, contact, this.#link, { clock, random });
      await this.#running().attach((error) => this.emit('warning', error));
      return { contact };
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async #close(): Promise<void> {
    await this.#listening;
    await this.#link.within(CLIENT_LIMITS.closeMs, this.#inbox.close());
    const released = this.#aliases?.release().catch((error: unknown) => {
      this.emit('warning', new Error(`the aliases were not given up: ${messageOf(error)}`));
    });
    if (released) await this.#link.within(CLIENT_LIMITS.closeMs, released);
    const detached = this.#attachment?.detach().catch((error: unknown) => {
      this.emit('warning', new Error(`not logged off: ${messageOf(error)}`));
    });
    if (detached) await this.#link.within(CLIENT_LIMITS.closeMs, detached);
    await this.#link.close();
  }

  #running(): Attachment {
    if (this.#closed) throw new ClientError('closed', 'the client is closed');
    if (!this.#attachment) throw new ClientError('closed', 'the client has not been started');
    return this.#attachment;
  }

  async #transfer(envelope: Envelope, file: OutgoingFile): Promise<Sent> {
    const size = await sizeOf(file.path);
    const content = (): ReturnType<typeof fileMessage> =>
      fileMessage(size, counted(octetsOf(file.path, size), size, file));
    return this.#submit(envelope.ids, fdInvitation(envelope, file, size, clock.now()), (request) =>
      this.#mediaPlane.send(request, content, file.signal),
    );
  }

  #sessionOver(session: OpenSession): SdsSession {
    const { leg, peer, group } = session;
    return {
      ...{ peer, group, ended: leg.ended },
      close: () => leg.end('the session was closed'),
      send: async (said) => {
        const message = { ...said, to: peer, group } as OutgoingMessage;
        const envelope = envelopeOf(message, this.#running().clientId, random);
        const request = sdsRequest(envelope, message, clock.now());
        const signalling = request.signalling.map((octets) => withSender(octets, this.#profile.user));
        return this.#submit(envelope.ids, { ...request, signalling }, (bodies) =>
          this.#mediaPlane.sendInSession(session, bodies),
        );
      },
    };
  }

  async #submit(ids: MessageIds, bodies: McdataRequest, send: Send): Promise<Sent> {
    const sent = this.#followingRedirect(bodies, send);
    this.#inbox.holdNotifications(ids, sent);
    return { ...ids, ...(await sent) };
  }

  /** 9.2.2.2.1: a 300 names the holder of the alias, and the same message goes to that user. */
  async #followingRedirect(bodies: McdataRequest, send: Send): Promise<Omit<Sent, keyof MessageIds>> {
    const response = await send(bodies);
    if (bodies.info?.requestType === 'ad-hoc-group-sds') return { adHocGroup: infoIn(response).callingGroupId };
    if (response.status < 300) return {};
    const holder = infoIn(response).requestUri;
    if (holder === undefined) throw new ClientError('refused', 'refused with a 300 that names no user', 300);
    const info = { ...bodies.info, isToAlias: undefined, calledAlias: bodies.addressees?.[0] };
    await send({ ...bodies, info, addressees: [holder] });
    return { holder };
  }
}
