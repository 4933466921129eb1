/** The two forms of an upload: multipart with mcdata-info (TS 24.282 10.2.2), or the file alone. */
import { MEDIA_TYPE } from '../../codec/constants.js';
import { CodecError } from '../../codec/error.js';
import { readMcdataInfo, type McdataInfo } from '../../codec/documents/mcdataInfo.js';
import { asBuffer, type Headers } from '../../sip/message/message.js';
import { bareType, parseMediaType } from '../../sip/message/mime.js';
import { canonicalUri } from '../../sip/message/uri.js';
import { MOST_FRAMING_OCTETS, readMultipart } from './multipart.js';
import { Refused } from './refused.js';
import type { Purpose, Upload } from './upload.js';

const MOST_INFO_OCTETS = 32 * 1024;
/** All of a multipart body that is not the file: the info, a preamble, two sets of headers, an epilogue, delimiters. */
const MOST_ENVELOPE_OCTETS = MOST_INFO_OCTETS + 5 * MOST_FRAMING_OCTETS;

export interface UploadRequest {
  contentType?: string;
  contentLength?: number;
  /** From the query. An mcdata-info part overrules it. */
  group?: string;
  body: AsyncIterable<Uint8Array>;
}

export function readUpload({ contentType = '', contentLength, group, body }: UploadRequest): Omit<Upload, 'uploader'> {
  const purpose = { group: group === undefined ? group : canonicalUri(group) };
  const { type, params } = parseMediaType(contentType);
  if (!type.startsWith('multipart/')) return { purpose, size: contentLength, body };
  return {
    size: Math.max(0, (contentLength ?? 0) - MOST_ENVELOPE_OCTETS),
    body: fileAndPurpose(readMultipart(body, params.get('boundary')), purpose),
  };
}

async function* fileAndPurpose(
  pieces: AsyncIterable<Headers | Uint8Array>,
  withoutInfo: Purpose,
): AsyncIterable<Uint8Array | Purpose> {
  const seen = { info: false, file: false };
  /** The mcdata-info part, while that is being read. */
  let info: { octets: Buffer; charset?: string } | undefined;
  for await (const piece of pieces) {
    if (piece instanceof Uint8Array) {
      if (!info) yield piece;
      else if (info.octets.length + piece.length <= MOST_INFO_OCTETS) {
        info.octets = Buffer.concat([info.octets, asBuffer(piece)]);
      } else throw new Refused(400, `the mcdata-info part has more than ${MOST_INFO_OCTETS} octets`);
      continue;
    }
    if (info) yield purposeOf(info);
    const { type, params } = contentTypeOf(piece);
    const kind = type === MEDIA_TYPE.info ? 'info' : 'file';
    if (seen[kind]) throw new Refused(400, `an upload has one file part, and at most one of ${MEDIA_TYPE.info}`);
    seen[kind] = true;
    info = kind === 'info' ? { octets: Buffer.alloc(0), charset: params.get('charset')?.toLowerCase() } : undefined;
  }
  if (!seen.file) throw new Refused(400, 'the multipart body has no part for the file');
  if (info) yield purposeOf(info);
  if (!seen.info) yield withoutInfo;
}

function contentTypeOf(headers: Headers): ReturnType<typeof parseMediaType> {
  if (!['binary', '8bit', '7bit'].includes(bareType(headers.get('content-transfer-encoding') ?? 'binary'))) {
    throw new Refused(415, 'a part has a Content-Transfer-Encoding; HTTP carries octets as they are (RFC 9112 B.5)');
  }
  const mediaType = parseMediaType(headers.get('content-type') ?? '');
  if (mediaType.type === 'message/external-body') throw new Refused(415, 'message/external-body is not supported');
  return mediaType;
}

function purposeOf({ octets, charset }: { octets: Buffer; charset?: string }): Purpose {
  let info: McdataInfo;
  try {
    info = readMcdataInfo(octets, charset);
  } catch (error) {
    throw error instanceof CodecError ? new Refused(400, `the mcdata-info part: ${error.message}`) : error;
  }
  const { requestType, requestUri, callingGroupId, callingUserId } = info;
  const claimedUser = callingUserId === undefined ? undefined : canonicalUri(callingUserId);
  if (requestType === 'one-to-one-fd') return { claimedUser };
  if (requestType !== 'group-fd') throw new Refused(400, 'request-type is not one-to-one-fd or group-fd');
  const group = requestUri ?? callingGroupId;
  if (group === undefined) throw new Refused(400, 'a group-fd upload names its group in mcdata-request-uri');
  return { claimedUser, group: canonicalUri(group) };
}
