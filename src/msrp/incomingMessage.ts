import { Assembly } from './assembly.js';
import type { Flag } from './frames.js';
import { TransferFailed, type Verdict } from './verdict.js';

export interface IncomingMessage {
  contentType: string;
  /** Absent if the sender does not say. */
  size?: number;
  /** A piece may be overwritten when the next is asked for. Throws TransferFailed if the message breaks off. */
  body: AsyncIterable<Buffer>;
}

/** The last chunk is answered with the verdict. A refusal that comes sooner answers the chunks from then on. */
export type MessageHandler = (message: IncomingMessage) => Verdict | Promise<Verdict>;

/** Small chunks are handed on together, which spares a disk many small writes. */
const PIECE_BYTES = 64 * 1024;

/** One message on its way from the chunks to its handler, which sets the pace. */
export class Arriving {
  readonly verdict: Promise<Verdict>;
  /** Set as soon as the message is refused or breaks off. */
  failure: Verdict | undefined;
  isWhole = false;
  wantsReport = false;
  private readonly assembly = new Assembly();
  /** Known once the last chunk has arrived, which need not be the last to arrive. */
  private end: number | undefined;
  private isSettled = false;
  private wakeHandler: (() => void) | undefined;
  private wakeReader: (() => void) | undefined;

  constructor(contentType: string, size: number | undefined, handler: MessageHandler) {
    const verdict = handler({ contentType, size, body: this.pieces() });
    if (!(verdict instanceof Promise)) this.settle(verdict);
    this.verdict = Promise.resolve(verdict).then((given) => this.settle(given));
  }

  get length(): number {
    return this.assembly.length;
  }

  /** The connection reads on when what this returns has resolved. */
  put(offset: number, bytes: Buffer): Promise<void> | undefined {
    if (this.failure) return undefined;
    if (!this.assembly.put(offset, bytes)) this.fail({ status: 413, comment: 'the chunks are too far out of order' });
    else if (this.isSettled) this.assembly.drop();
    else if (this.assembly.ready.length >= PIECE_BYTES) {
      this.wakeHandler?.();
      return new Promise((resolve) => (this.wakeReader = resolve));
    }
    return undefined;
  }

  /** `end` is the offset after the chunk's last octet. */
  endChunk(flag: Flag, end: number): void {
    if (flag === '$') this.end = end;
    this.isWhole = !this.failure && this.end !== undefined && this.length >= this.end;
    if (this.isWhole) this.wakeHandler?.();
  }

  /** A message that is whole stays so. */
  fail(verdict: Verdict): void {
    if (this.isWhole) return;
    this.failure ??= verdict;
    this.wakeHandler?.();
    this.wakeReader?.();
  }

  private settle(verdict: Verdict): Verdict {
    this.isSettled = true;
    if (verdict.status !== 200) this.fail(verdict);
    this.wakeReader?.();
    return verdict;
  }

  private async *pieces(): AsyncGenerator<Buffer> {
    for (;;) {
      if (this.failure) throw new TransferFailed(this.failure);
      const { isWhole } = this;
      const { ready } = this.assembly;
      if (isWhole || ready.length >= PIECE_BYTES) {
        if (ready.length > 0) yield ready;
        if (isWhole) return;
        this.assembly.drop();
        this.wakeReader?.();
      } else await new Promise<void>((resolve) => (this.wakeHandler = resolve));
    }
  }
}
