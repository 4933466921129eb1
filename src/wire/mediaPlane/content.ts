/** What MSRP carries for MCData (TS 24.582 6.4.1, 7.1.2.1): an SDS, a notification or a file. */
import { createHash, type Hash } from 'node:crypto';
import { decodeMessage } from '../../codec/binary/binary.js';
import { MEDIA_TYPE } from '../../codec/constants.js';
import type { OutgoingMessage } from '../../msrp/outgoingMessage.js';
import { OK, TransferFailed, type Verdict } from '../../msrp/verdict.js';
import type { IncomingMessage } from '../../msrp/incomingMessage.js';
import { bareType, readParts, writeParts } from '../../sip/message/mime.js';
import { canonicalUri } from '../../sip/message/uri.js';
import { partsOf, type Bodies } from '../bodies.js';

export type SdsParts = Pick<Bodies, 'signalling' | 'payloads'>;

/** An SDS is held in memory, and stored with its journal. */
const LARGEST_SDS = 1024 * 1024;
const SDS_TYPES: string[] = ['multipart/mixed', MEDIA_TYPE.signalling, MEDIA_TYPE.payload];
/** RFC 5547 names SHA-1, and some peers use SHA-2. */
const DIGEST_DIGITS = new Map(Object.entries({ sha1: 40, sha224: 56, sha256: 64, sha384: 96, sha512: 128 }));

const TOO_LARGE: Verdict = { status: 403, comment: `an SDS may have at most ${LARGEST_SDS} octets` };
const WRONG_TYPE: Verdict = { status: 415, comment: 'the Content-Type is not that of this communication' };
const WRONG_HASH: Verdict = { status: 400, comment: 'the file does not have the hash in a=file-selector' };

const wrongSize = (status: number): Verdict => ({
  status,
  comment: 'the file does not have the size in a=file-selector',
});

/** The verdict on a message that its first chunk's headers settle. `fileSize` is set on a file's leg. */
export function verdictOnHead(
  { contentType, size }: IncomingMessage,
  fileSize: number | undefined,
): Verdict | undefined {
  // The empty SEND that binds a connection is no message, even if it names a type.
  if (size === 0 && fileSize !== 0) return OK;
  if (fileSize === undefined) {
    if (!SDS_TYPES.includes(bareType(contentType))) return WRONG_TYPE;
    return (size ?? 0) > LARGEST_SDS ? TOO_LARGE : undefined;
  }
  if (bareType(contentType) !== MEDIA_TYPE.file) return WRONG_TYPE;
  return size === undefined || size === fileSize ? undefined : wrongSize(size > fileSize ? 413 : 400);
}

/** What a file must be, by its `a=file-selector`. */
export interface Selected {
  size: number;
  hash?: string;
}

/** Undefined for a hash of another algorithm, or of the wrong length, which says nothing that can be checked. */
function checkOf(stated = ''): { hash: Hash; digest: string } | undefined {
  const [name = '', ...octets] = stated.toLowerCase().split(':');
  const [algorithm, digest] = [name.replace('-', ''), octets.join('')];
  return digest.length === DIGEST_DIGITS.get(algorithm) ? { hash: createHash(algorithm), digest } : undefined;
}

/** Throws TransferFailed unless the body has this size and hash. Its last piece is held back until that is known. */
export async function* verified({ size, hash }: Selected, body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const check = checkOf(hash);
  let left = size;
  let last: Buffer | undefined;
  for await (const piece of body) {
    left -= piece.length;
    if (left < 0) throw new TransferFailed(wrongSize(413));
    check?.hash.update(piece);
    if (left > 0) yield piece;
    else last = Buffer.from(piece);
  }
  if (left > 0) throw new TransferFailed(wrongSize(400));
  if (check && check.hash.digest('hex') !== check.digest) throw new TransferFailed(WRONG_HASH);
  if (last) yield last;
}

/** Throws TransferFailed or a SipError. */
export async function readSds({ contentType, body }: IncomingMessage): Promise<Required<SdsParts>> {
  const pieces: Buffer[] = [];
  let size = 0;
  for await (const piece of body) {
    if ((size += piece.length) > LARGEST_SDS) throw new TransferFailed(TOO_LARGE);
    pieces.push(Buffer.from(piece));
  }
  const parts = readParts(contentType, Buffer.concat(pieces));
  const ofType = (wanted: string): Uint8Array[] => parts.filter(({ type }) => type === wanted).map((part) => part.body);
  return { signalling: ofType(MEDIA_TYPE.signalling), payloads: ofType(MEDIA_TYPE.payload) };
}

export const isNotification = ({ signalling: [first] }: SdsParts): boolean =>
  first !== undefined && decodeMessage(first).type.endsWith('_NOTIFICATION');

/** The Sender MCData user ID element. */
export function claimedSenderIn({ signalling: [first] }: SdsParts, spelling = canonicalUri): string | undefined {
  const message = first && decodeMessage(first);
  return message && 'sender' in message && message.sender ? spelling(message.sender) : undefined;
}

export function sdsMessage({ signalling, payloads }: SdsParts): OutgoingMessage {
  const { contentType, body } = writeParts(partsOf({ signalling, payloads }));
  return { contentType, size: body.length, fill: (write) => write(body) };
}

export function fileMessage(size: number, pieces: AsyncIterable<Uint8Array>): OutgoingMessage {
  return {
    contentType: MEDIA_TYPE.file,
    size,
    async fill(write) {
      for await (const piece of pieces) await write(piece);
    },
  };
}
