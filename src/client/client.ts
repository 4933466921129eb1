import { EventEmitter } from 'node:events';
import { systemClock as clock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import { systemRandom as random } from '../platform/random.js';
import type { ServiceParcel } from '../wire/parcel.js';
import { Attachment } from './attachment.js';
import { envelopeOf, fdRequest, sdsRequest } from './compose.js';
import { ClientError } from './error.js';
import { Inbox } from './inbox.js';
import { CLIENT_LIMITS } from './limits.js';
import { Link } from './link.js';
import { idIn, profileOf, type Profile } from './profile.js';
import { Storage } from './storage.js';
import type { ClientEvents, ClientOptions, MessageIds, OutgoingFile, OutgoingMessage } from './types.js';

/** One MCData user's client. Add listeners, then `start`. Whatever fails, fails with a `ClientError`. */
export class McdataClient extends EventEmitter<ClientEvents> {
  readonly #profile: Profile;
  readonly #link: Link;
  readonly #storage: Storage;
  readonly #inbox: Inbox;
  #attachment: Attachment | undefined;
  #started: Promise<{ contact: string }> | undefined;
  #listening: Promise<unknown> | undefined;
  #closed: Promise<void> | undefined;

  constructor(options: ClientOptions) {
    super();
    this.#profile = profileOf(options);
    this.#link = new Link(this.#profile, { clock, random });
    this.#storage = new Storage(this.#profile, this.#link, random);
    this.#inbox = new Inbox(this.#profile, this.#link, this.#storage, this, clock);
  }

  /**
   * Listens, then registers and passes service authorisation if the options ask for them. `contact` is the SIP URI at
   * which the client is reached. If this fails, the client is closed.
   */
  start(): Promise<{ contact: string }> {
    return (this.#started ??= this.#start());
  }

  /** Resolves when the server has accepted the SDS. What becomes of it arrives as `notification` events. */
  async send(message: OutgoingMessage): Promise<MessageIds> {
    const envelope = envelopeOf(message, this.#running().clientId, random);
    return this.#submit(envelope.ids, sdsRequest(envelope, message, clock.now()));
  }

  /** Uploads the file and offers it. Resolves when the server has accepted the offer. */
  async sendFile(file: OutgoingFile): Promise<MessageIds> {
    const envelope = envelopeOf(file, this.#running().clientId, random);
    const { availableForMs = 0 } = file;
    if (!(availableForMs >= 0 && new Date(clock.now() + availableForMs).getUTCFullYear() <= 9999)) {
      throw new ClientError('invalid', 'availableForMs must be 0 or more, and end before the year 10000');
    }
    const stored = await this.#storage.upload(file.path, envelope.group, file);
    return this.#submit(envelope.ids, fdRequest(envelope, file, stored, clock.now()));
  }

  /** Asks for exactly these groups. The server takes the request without saying which of them it grants. */
  async affiliate(groups: readonly string[]): Promise<void> {
    await this.#running().affiliate(groups.map((group) => idIn('a group', group)));
  }

  /** Sends the notifications that are owed, logs off, and ends every transfer. A closed client stays closed. */
  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  async #start(): Promise<{ contact: string }> {
    if (this.#closed) throw new ClientError('closed', 'the client is closed');
    try {
      const listening = this.#link.start((request) => this.#inbox.receive(request));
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

  async #submit(ids: MessageIds, parcel: ServiceParcel): Promise<MessageIds> {
    const sent = this.#link.message(parcel);
    this.#inbox.holdNotifications(ids, sent);
    await sent;
    return ids;
  }
}
