/** Turns the MSRP messages of one leg into whole SDSs, notifications and files, in the order in which they end. */
import { CodecError } from '../../codec/error.js';
import type { IncomingMessage } from '../../msrp/incomingMessage.js';
import { OK, TransferFailed, type Verdict } from '../../msrp/verdict.js';
import { SipError } from '../../sip/message/parse.js';
import { isNotification, readSds, verified, type SdsParts, type Selected } from './content.js';

export interface Content {
  /** Empty for a file. */
  parts: SdsParts;
  /** Still arriving. A piece may be overwritten when the next is asked for. */
  file?: AsyncIterable<Buffer>;
}

/** Undefined if it has both, or neither. */
function halfIn({ signalling, payloads }: Required<SdsParts>): 'signalling' | 'payload' | undefined {
  if (signalling.length === 0) return payloads.length === 0 ? undefined : 'payload';
  return payloads.length === 0 ? 'signalling' : undefined;
}

export class Reception {
  /** Some peers send the signalling and the payload as two messages. */
  private half: Required<SdsParts> | undefined;
  private last: Promise<unknown> = Promise.resolve();

  constructor(private readonly take: (content: Content) => Promise<Verdict> | Verdict) {}

  get awaitsOtherHalf(): boolean {
    return this.half !== undefined;
  }

  /** Rejects only with what is no fault of the message. */
  async receive(message: IncomingMessage, file: Selected | undefined): Promise<Verdict> {
    try {
      if (file) return await this.take({ parts: { signalling: [] }, file: verified(file, message.body) });
      const parts = this.whole(await readSds(message));
      if (!parts) return OK;
      const verdict = this.last.then(() => this.take({ parts }));
      this.last = verdict.catch(() => undefined);
      return await verdict;
    } catch (error) {
      if (error instanceof TransferFailed) return error.verdict;
      if (!(error instanceof CodecError || error instanceof SipError)) throw error;
      return { status: error instanceof CodecError && error.kind === 'protected' ? 403 : 400, comment: error.message };
    }
  }

  private whole(parts: Required<SdsParts>): SdsParts | undefined {
    const { signalling, payloads } = parts;
    const kind = halfIn(parts);
    if (kind === undefined || isNotification(parts)) return parts;
    const { half } = this;
    const fits = half !== undefined && halfIn(half) !== kind;
    this.half = fits ? undefined : parts;
    if (fits) return { signalling: [...half.signalling, ...signalling], payloads: [...half.payloads, ...payloads] };
    // The earlier half has been answered 200, so its sender must hear that something is wrong.
    if (half) throw new TransferFailed({ status: 400, comment: 'the SDS before this one lacks its other part' });
    return undefined;
  }
}
