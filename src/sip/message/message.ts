import { splitOutsideQuotes } from './syntax.js';

export type HeaderList = readonly (readonly [string, string])[];

/** RFC 3261 7.3.3, and the later ones that IANA lists. */
const COMPACT_NAMES: Readonly<Record<string, string>> = {
  a: 'accept-contact',
  b: 'referred-by',
  c: 'content-type',
  d: 'request-disposition',
  e: 'content-encoding',
  f: 'from',
  i: 'call-id',
  j: 'reject-contact',
  k: 'supported',
  l: 'content-length',
  m: 'contact',
  o: 'event',
  r: 'refer-to',
  s: 'subject',
  t: 'to',
  u: 'allow-events',
  v: 'via',
  x: 'session-expires',
  y: 'identity',
};

function keyOf(name: string): string {
  const key = name.toLowerCase();
  return key.length === 1 ? (COMPACT_NAMES[key] ?? key) : key;
}

/** The header lines of a message, found by their full or compact name in any letter case. */
export class Headers {
  private readonly keys: string[];

  /** @param lines In their order, with the names as they were written. */
  constructor(readonly lines: HeaderList = []) {
    this.keys = lines.map((line) => keyOf(line[0]));
  }

  /** The value of the first line of this name. */
  get(name: string): string | undefined {
    const index = this.keys.indexOf(keyOf(name));
    return index < 0 ? undefined : this.lines[index]?.[1];
  }

  /** The value of every line of this name. */
  all(name: string): string[] {
    const key = keyOf(name);
    const values: string[] = [];
    for (let index = 0; index < this.keys.length; index++) {
      if (this.keys[index] === key) values.push(this.lines[index]?.[1] ?? '');
    }
    return values;
  }

  /** The items of a header that is a list, whether on one line with commas or on several (RFC 3261 7.3.1). */
  list(name: string): string[] {
    const items: string[] = [];
    for (const value of this.all(name)) {
      for (const item of splitOutsideQuotes(value, ',')) if (item !== '') items.push(item);
    }
    return items;
  }
}

export interface SipRequest {
  readonly method: string;
  readonly uri: string;
  readonly headers: Headers;
  readonly body: Buffer;
}

export interface SipResponse {
  readonly status: number;
  readonly reason: string;
  readonly headers: Headers;
  readonly body: Buffer;
}

export type SipMessage = SipRequest | SipResponse;

/** The final response to a request, without the headers that are copied from the request. */
export interface Answer {
  readonly status: number;
  readonly headers?: HeaderList;
  readonly contentType?: string;
  readonly body?: Uint8Array;
  /** For an answer that starts a dialog. Otherwise a tag is made up. */
  readonly toTag?: string;
}

export interface OutgoingRequest {
  readonly method: string;
  readonly uri: string;
  /** A URI. */
  readonly from: string;
  readonly fromTag: string;
  /** A URI. */
  readonly to: string;
  readonly toTag?: string;
  readonly callId: string;
  readonly cseq: number;
  /** Whole, starting with z9hG4bK. */
  readonly branch: string;
  /** Max-Forwards is 70 unless it stands here. */
  readonly headers: HeaderList;
  readonly contentType?: string;
  readonly body?: Uint8Array;
}

export type Outcome =
  | { readonly kind: 'response'; readonly response: SipResponse }
  | { readonly kind: 'timeout' }
  | { readonly kind: 'transportError'; readonly reason: string };

/** The same octets, not a copy. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
