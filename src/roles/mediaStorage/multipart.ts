/** Reads a multipart body (RFC 2046 5.1.1) as it arrives, holding no more of it than a piece or a part's headers. */
import { SIP_LIMITS } from '../../sip/limits.js';
import { asBuffer, type Headers } from '../../sip/message/message.js';
import { CR, findBodyStart, LF, readHeaders } from '../../sip/message/parse.js';
import { Refused } from './refused.js';

/** The most that a preamble, an epilogue or one part's headers may take. */
export const MOST_FRAMING_OCTETS = 8 * 1024;
const MOST_PADDING = 64;
/** What may follow a boundary on its line. */
const AFTER_BOUNDARY = new RegExp(`^(--)?[ \\t]{0,${MOST_PADDING}}(\\r\\n|\\n|\\r?$)`);
const LONGEST_AFTER_BOUNDARY = MOST_PADDING + 5;

const malformed = (fault: string): Refused => new Refused(400, `the multipart body ${fault}`);
const tooLong = (what: string): Refused => malformed(`has ${what} of more than ${MOST_FRAMING_OCTETS} octets`);

class MultipartReader {
  /** Read and not yet given out. The LF lets a delimiter on the very first line be found like any other. */
  private held: Buffer = Buffer.of(LF);
  private hasEnded = false;
  private isPastLastPart = false;
  private linesEndInCrlf = true;

  constructor(private readonly source: AsyncIterator<Uint8Array>) {}

  async *read(given: string | undefined): AsyncIterable<Headers | Uint8Array> {
    const boundary = given ?? (await this.boundaryOfFirstLine());
    if (boundary === '' || boundary.length > SIP_LIMITS.boundaryLength) {
      throw malformed(`has a boundary that is empty or longer than ${SIP_LIMITS.boundaryLength} characters`);
    }
    const delimiter = Buffer.from(`\n--${boundary}`, 'latin1');
    let preamble = 0;
    for await (const piece of this.upTo(delimiter, 'opening')) {
      if ((preamble += piece.length) > MOST_FRAMING_OCTETS) throw tooLong('a preamble');
    }
    while (!this.isPastLastPart) {
      yield await this.headers();
      yield* this.upTo(delimiter, 'closing');
    }
    do if (this.held.length > MOST_FRAMING_OCTETS) throw tooLong('an epilogue');
    while (await this.readMore());
  }

  private async readMore(): Promise<boolean> {
    const next = this.hasEnded ? undefined : await this.source.next();
    if (!next || next.done) this.hasEnded = true;
    else this.held = this.held.length === 0 ? asBuffer(next.value) : Buffer.concat([this.held, next.value]);
    return !this.hasEnded;
  }

  /** Some stacks drop the boundary parameter. */
  private async boundaryOfFirstLine(): Promise<string> {
    while (this.held.length < MOST_FRAMING_OCTETS && (await this.readMore()));
    const boundary = /^[\r\n]*--([^\r\n]+)/.exec(this.held.toString('latin1', 0, MOST_FRAMING_OCTETS))?.[1];
    if (boundary === undefined) throw malformed('has no boundary parameter');
    return boundary.trimEnd();
  }

  /** `held` starts at the LF of the delimiter line, and is left at the LF of the empty line. */
  private async headers(): Promise<Headers> {
    for (;;) {
      const end = findBodyStart(this.held, 0, Math.min(this.held.length, MOST_FRAMING_OCTETS));
      if (end >= 0) {
        const { headers, fault } = readHeaders(this.held.toString('latin1', 1, end), 0);
        if (fault) throw malformed(`has a part in which ${fault.reason}`);
        this.held = this.held.subarray(end - 1);
        return headers;
      }
      if (this.held.length >= MOST_FRAMING_OCTETS) throw tooLong('part headers');
      if (!(await this.readMore())) throw malformed('has no closing boundary');
    }
  }

  /** The octets between the LF that starts `held` and the next delimiter line. Leaves `held` at that line's LF. */
  private async *upTo(delimiter: Buffer, which: string): AsyncIterable<Uint8Array> {
    let start = 1;
    let from = 0;
    for (;;) {
      const { held } = this;
      const at = held.indexOf(delimiter, from);
      const after = at + delimiter.length;
      if (at >= 0 && (this.hasEnded || held.length >= after + LONGEST_AFTER_BOUNDARY)) {
        const rest = AFTER_BOUNDARY.exec(held.toString('latin1', after, after + LONGEST_AFTER_BOUNDARY));
        from = at + 1;
        if (!rest) continue;
        // Where lines end in a bare LF, a CR before it is content.
        const end = this.linesEndInCrlf && held[at - 1] === CR ? at - 1 : at;
        if (end > start) yield held.subarray(start, end);
        this.isPastLastPart = rest[1] !== undefined;
        this.linesEndInCrlf = rest[2] === '\r\n';
        this.held = held.subarray(after + rest[0].length - 1);
        return;
      }
      if (this.hasEnded) throw malformed(`has no ${which} boundary`);
      const certain = at >= 0 ? at - 1 : certainContent(held, delimiter);
      if (certain > start) {
        yield held.subarray(start, certain);
        this.held = held.subarray(certain);
        start = 0;
      }
      from = 0;
      await this.readMore();
    }
  }
}

/**
 * How much of `held`, which has no whole delimiter, cannot be the start of one. Usually all of it, which saves a copy.
 */
function certainContent(held: Buffer, delimiter: Buffer): number {
  const lineEnd = held.indexOf(LF, Math.max(0, held.length - delimiter.length));
  return lineEnd >= 0 ? lineEnd - 1 : held.length - Number(held.at(-1) === CR);
}

/** Each part's headers, then its content in pieces. Throws `Refused`. */
export async function* readMultipart(
  body: AsyncIterable<Uint8Array>,
  boundary: string | undefined,
): AsyncIterable<Headers | Uint8Array> {
  const source = body[Symbol.asyncIterator]();
  try {
    yield* new MultipartReader(source).read(boundary);
  } finally {
    await source.return?.();
  }
}
