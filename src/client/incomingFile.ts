/** A file that is offered by INVITE (10.2.5.2). It outlives its legs: the server invites again if a transfer breaks. */
import type { FileMetadata } from '../codec/documents/metadata.js';
import { brokenOff, OK, TransferFailed } from '../msrp/verdict.js';
import { messageOf } from '../platform/errors.js';
import type { Answer } from '../sip/message/message.js';
import { warningHeader } from '../wire/headers.js';
import type { Leg } from '../wire/mediaPlane/leg.js';
import { ClientError } from './error.js';
import { CLIENT_LIMITS } from './limits.js';
import type { Link } from './link.js';
import { saveFile } from './saveFile.js';
import { counted } from './transfer.js';
import type { TransferOptions } from './types.js';

type Fetch = (folder: string, options: TransferOptions) => Promise<string>;

const DECLINED = {
  rejected: { status: 480, headers: [warningHeader('client', '110 user declined the call invitation')] },
  deferred: { status: 480, headers: [warningHeader('client', '231 user deferred the call invitation')] },
} satisfies Record<string, Answer>;

export class IncomingFile {
  private decision: keyof typeof DECLINED | 'wanted' | 'saved' | undefined;
  private ringing: { fetch: Fetch; answer(answer: Answer): void } | undefined;
  private fromStorage: Fetch | undefined;
  private wake: (() => void) | undefined;

  constructor(
    readonly metadata: FileMetadata,
    private readonly link: Link,
  ) {}

  /** Resolves when the user has decided, or the leg has ended. */
  invited(leg: Leg, accept: () => Answer): Promise<Answer> | Answer {
    const { decision } = this;
    if (decision === 'rejected' || decision === 'deferred') return DECLINED[decision];
    if (decision === 'saved') {
      // Our last answer was lost. The octets are taken and dropped.
      leg.onContent = () => OK;
      return accept();
    }
    return new Promise((answer) => {
      const fetch: Fetch = (folder, options) => {
        const saved = this.save(leg, folder, options);
        answer(accept());
        return saved;
      };
      const ringing = (this.ringing = { fetch, answer });
      void leg.ended.then(() => {
        if (this.ringing === ringing) this.ringing = undefined;
        answer({ status: 480 });
      });
      this.wake?.();
    });
  }

  /** The server has stopped inviting, and offers the file for download. */
  isInStorage(fetch: Fetch): void {
    this.fromStorage = fetch;
    this.wake?.();
  }

  decline(how: keyof typeof DECLINED): void {
    if (this.decision === 'wanted' || this.decision === 'saved') return;
    this.decision = how;
    this.ringing?.answer(DECLINED[how]);
    this.ringing = undefined;
  }

  async download(folder: string, options: TransferOptions): Promise<string> {
    if (this.decision === 'saved' && !this.fromStorage)
      throw new ClientError('invalid', 'the file has been saved already');
    this.decision = 'wanted';
    for (let cause = 'the offer has ended'; ;) {
      if (!this.ringing && !this.fromStorage) await this.nextOffer(options.signal);
      if (options.signal?.aborted || this.link.closed.aborted)
        throw new ClientError('closed', 'the transfer was stopped');
      const fetch = this.ringing?.fetch ?? this.fromStorage;
      if (!fetch) throw new ClientError('unreachable', `${cause}, and the server has not offered the file again`);
      this.ringing = undefined;
      try {
        return await fetch(folder, options);
      } catch (error) {
        if (!(error instanceof TransferFailed)) throw error;
        cause = error.message;
      }
    }
  }

  private async nextOffer(signal: AbortSignal | undefined): Promise<void> {
    if (signal?.aborted) return;
    const woken = new Promise<void>((resolve) => (this.wake = resolve));
    const wake = (): void => this.wake?.();
    signal?.addEventListener('abort', wake);
    await this.link.within(CLIENT_LIMITS.nextOfferMs, woken);
    signal?.removeEventListener('abort', wake);
  }

  private save(leg: Leg, folder: string, options: TransferOptions): Promise<string> {
    const { name, size } = this.metadata;
    const stop = (): void => leg.end('the transfer was stopped');
    options.signal?.addEventListener('abort', stop);
    return new Promise((resolve, reject) => {
      let hasBegun = false;
      leg.onContent = ({ file }) => {
        if (!file || hasBegun) return { status: 403, comment: 'this leg carries one file' };
        hasBegun = true;
        const saved = saveFile(folder, name, counted(file, size, options));
        resolve(saved);
        const succeeded = saved.then(() => ((this.decision = 'saved'), OK));
        return succeeded.catch((error: unknown) =>
          brokenOff(error instanceof ClientError ? 'the file cannot be saved' : messageOf(error)),
        );
      };
      void leg.ended.then((reason) => {
        options.signal?.removeEventListener('abort', stop);
        reject(new TransferFailed(brokenOff(reason)));
      });
    });
  }
}
