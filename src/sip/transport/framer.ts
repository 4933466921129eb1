import { SIP_LIMITS } from '../limits.js';
import { CR, declaredLength, findBodyStart, LF, readHeaders } from '../message/parse.js';

type Frame =
  | { readonly kind: 'message'; readonly bytes: Buffer }
  /** The double CRLF of RFC 5626 3.5.1, which asks for a single one back. */
  | { readonly kind: 'ping' }
  /** A message whose end cannot be found, or lies too far away. Nothing after it can be read. */
  | { readonly kind: 'unframed'; readonly head: Buffer };

const EMPTY: Buffer = Buffer.alloc(0);

/** Cuts a TCP or TLS stream into messages (RFC 3261 18.3), in linear time however the octets arrive. */
export class Framer {
  /** The unread octets are those from `start` to `end`. */
  private buffer = EMPTY;
  private start = 0;
  private end = 0;
  /** How much of the current head is known to hold no empty line. */
  private searched = 0;
  private messageBytes: number | undefined;
  private emptyLines = 0;
  private lost = false;

  get isInsideMessage(): boolean {
    return this.end > this.start;
  }

  push(chunk: Buffer): Frame[] {
    if (this.lost) return [];
    this.append(chunk);
    const frames: Frame[] = [];
    for (let frame = this.next(); frame; frame = this.next()) frames.push(frame);
    if (!this.isInsideMessage) this.hold(EMPTY, 0);
    return frames;
  }

  private hold(buffer: Buffer, end: number): void {
    this.buffer = buffer;
    this.start = 0;
    this.end = end;
  }

  private append(chunk: Buffer): void {
    if (!this.isInsideMessage) return this.hold(chunk, chunk.length);
    if (this.end + chunk.length > this.buffer.length) {
      const larger = Buffer.allocUnsafe(2 * (this.end - this.start) + chunk.length);
      this.hold(larger, this.buffer.copy(larger, 0, this.start, this.end));
    }
    this.end += chunk.copy(this.buffer, this.end);
  }

  private next(): Frame | undefined {
    if (this.skipToMessageOrPing() === 'ping') return { kind: 'ping' };
    if (!this.isInsideMessage) return undefined;
    if (this.messageBytes === undefined) {
      const headLimit = Math.min(this.end, this.start + SIP_LIMITS.headBytes);
      const bodyStart = findBodyStart(this.buffer, this.start + this.searched, headLimit);
      if (bodyStart < 0) {
        this.searched = Math.max(0, this.end - this.start - 2);
        return this.end > headLimit ? this.giveUp(this.end) : undefined;
      }
      const head = this.buffer.toString('utf8', this.start, bodyStart);
      const bodyBytes = declaredLength(readHeaders(head, head.indexOf('\n') + 1).headers) ?? NaN;
      this.messageBytes = bodyStart - this.start + bodyBytes;
      if (Number.isNaN(bodyBytes) || this.messageBytes > SIP_LIMITS.messageBytes) return this.giveUp(bodyStart);
    }
    if (this.end - this.start < this.messageBytes) return undefined;
    // A copy, so that a body that is kept does not keep the whole chunk alive.
    const bytes = Buffer.from(this.buffer.subarray(this.start, this.start + this.messageBytes));
    this.start += this.messageBytes;
    this.messageBytes = undefined;
    this.searched = 0;
    this.emptyLines = 0;
    return { kind: 'message', bytes };
  }

  private skipToMessageOrPing(): 'ping' | undefined {
    while (this.isInsideMessage && (this.buffer[this.start] === CR || this.buffer[this.start] === LF)) {
      if (this.buffer[this.start++] === LF && ++this.emptyLines % 2 === 0) return 'ping';
    }
    return undefined;
  }

  private giveUp(headEnd: number): Frame {
    const head = this.buffer.subarray(this.start, headEnd);
    this.lost = true;
    this.hold(EMPTY, 0);
    return { kind: 'unframed', head };
  }
}
