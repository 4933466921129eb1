import { endLine, formatHead, type Paths } from './frames.js';
import { MSRP_LIMITS } from './limits.js';
import { OK, TransferFailed, type Verdict } from './verdict.js';

/** Resolves when the piece may be overwritten; for the last piece, when it is answered. Throws TransferFailed. */
export type Write = (piece: Uint8Array) => Promise<void>;

export interface OutgoingMessage {
  contentType: string;
  size: number;
  /** Writes exactly `size` octets. */
  fill(write: Write): Promise<void>;
}

export interface Wire {
  paths: Paths;
  /** Letters and digits that cannot be guessed. */
  newId(): string;
  write(bytes: Buffer | string): void;
}

/** One message on its way out in chunks, of which only so many may be unanswered. */
export class Leaving {
  readonly id: string;
  private readonly unanswered = new Set<string>();
  private prefix: string;
  private chunks = 0;
  private sent = 0;
  private failure: Verdict | undefined;
  private wake: (() => void) | undefined;

  constructor(
    private readonly message: OutgoingMessage,
    private readonly wire: Wire,
  ) {
    this.id = wire.newId();
    this.prefix = wire.newId();
  }

  /** Rejects with whatever `fill` throws of its own. */
  async send(): Promise<Verdict> {
    const { size } = this.message;
    try {
      await this.message.fill((piece) => this.write(piece));
      if (this.chunks === 0) await this.write(new Uint8Array());
      if (this.sent !== size) throw new Error(`a message of ${size} octets ended after ${this.sent}`);
      return OK;
    } catch (error) {
      if (this.chunks > 0 && this.sent < size) this.abandon();
      if (error instanceof TransferFailed) return error.verdict;
      throw error;
    }
  }

  /** False if the transaction is not this message's. */
  answer(id: string, verdict: Verdict): boolean {
    if (!this.unanswered.delete(id)) return false;
    if (verdict.status !== 200) this.failure ??= verdict;
    if (this.failure || this.unanswered.size <= MSRP_LIMITS.unansweredChunks / 2) this.wake?.();
    return true;
  }

  /** A message whose every chunk has been answered has got across, whatever happens next. */
  fail(verdict: Verdict): void {
    if (this.chunks > 0 && this.sent === this.message.size && this.unanswered.size === 0) return;
    this.failure ??= verdict;
    this.wake?.();
  }

  private async write(piece: Uint8Array): Promise<void> {
    const { size } = this.message;
    if (this.sent + piece.length > size) throw new Error(`a message of ${size} octets went on beyond them`);
    const bytes = Buffer.from(piece.buffer, piece.byteOffset, piece.length);
    // RFC 4975 7.1: the body must not hold the end-line.
    while (bytes.includes(this.prefix)) this.prefix = this.wire.newId();
    let at = 0;
    do {
      await this.untilUnanswered(MSRP_LIMITS.unansweredChunks - 1);
      const frames: Buffer[] = [];
      do {
        const chunk = bytes.subarray(at, at + MSRP_LIMITS.sentChunkBytes);
        at += chunk.length;
        frames.push(...this.frameOf(chunk));
      } while (at < bytes.length && this.unanswered.size < MSRP_LIMITS.unansweredChunks);
      this.wire.write(Buffer.concat(frames));
    } while (at < bytes.length);
    if (this.sent === size) await this.untilUnanswered(0);
  }

  private frameOf(chunk: Buffer): Buffer[] {
    const { size, contentType } = this.message;
    const id = this.prefix + (this.chunks++).toString(36);
    const range = `Byte-Range: ${this.sent + 1}-${(this.sent += chunk.length)}/${size}`;
    const head = formatHead(id, 'SEND', this.wire.paths, [
      `Message-ID: ${this.id}`,
      range,
      `Content-Type: ${contentType}`,
    ]);
    this.unanswered.add(id);
    return [Buffer.from(`${head}\r\n`), chunk, Buffer.from(`\r\n${endLine(id, this.sent === size ? '$' : '+')}`)];
  }

  private abandon(): void {
    const id = this.wire.newId();
    const headers = [`Message-ID: ${this.id}`, `Byte-Range: ${this.sent + 1}-*/${this.message.size}`];
    this.wire.write(formatHead(id, 'SEND', this.wire.paths, headers) + endLine(id, '#'));
  }

  private async untilUnanswered(most: number): Promise<void> {
    while (!this.failure && this.unanswered.size > most) await new Promise<void>((resolve) => (this.wake = resolve));
    if (this.failure) throw new TransferFailed(this.failure);
  }
}
