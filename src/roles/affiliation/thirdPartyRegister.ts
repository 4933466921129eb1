/** Reads the REGISTER by which a SIP core tells of a client's registration (TS 24.229 5.4.1.7). */
import { MEDIA_TYPE } from '../../codec/constants.js';
import type { McdataInfo } from '../../codec/documents/mcdataInfo.js';
import type { Headers, SipRequest } from '../../sip/message/message.js';
import { readParts, type Part } from '../../sip/message/mime.js';
import { parseMessage } from '../../sip/message/parse.js';
import { parseAddress } from '../../sip/message/uri.js';
import { readInfoPart } from '../../wire/bodies.js';
import { urisIn } from '../../wire/headers.js';
import { EMBEDDED_SIP } from './request.js';

/** RFC 3261 10.2.1.1. */
const DEFAULT_SECONDS = 3600;
const LONGEST_DEVICE_KEPT = 512;
/** A multipart boundary can take the last line end of a message that has no body. */
const EMPTY_LINE = Buffer.from('\r\n\r\n');

/** What the client's own REGISTER, and the core's answer to it, say. */
export interface Embedded {
  info?: McdataInfo;
  /** The identities that are registered together, the default one first. */
  associated: string[];
  device?: { id: string; hasFeatureTags: boolean; isLeaving: boolean };
}

export function secondsIn(headers: Headers): number {
  const asked = parseAddress(headers.list('contact')[0] ?? '')?.params.get('expires') ?? headers.get('expires') ?? '';
  return /^\d+$/.test(asked) ? Math.min(Number(asked), 2 ** 32 - 1) : DEFAULT_SECONDS;
}

function deviceIn(headers: Headers): Embedded['device'] {
  const contact = parseAddress(headers.list('contact')[0] ?? '');
  if (!contact) return undefined;
  const { uri, params } = contact;
  return {
    id: (params.get('+sip.instance') ?? uri).slice(0, LONGEST_DEVICE_KEPT),
    hasFeatureTags: [...params].some((param) => /g\.3gpp\.mcdata|icsi\.mcdata/i.test(param.join())),
    isLeaving: secondsIn(headers) === 0,
  };
}

const partsOf = ({ headers, body }: SipRequest): Part[] =>
  headers.get('content-type') === undefined ? [] : readParts(headers.get('content-type'), body);

/** Throws a SipError or a CodecError if the body cannot be read. */
export function readEmbedded(request: SipRequest): Embedded {
  const outer = partsOf(request);
  const messages = outer
    .filter(({ type }) => type === EMBEDDED_SIP)
    .map(({ body }) => parseMessage(Buffer.concat([body, EMPTY_LINE])));
  const register = messages.find((message) => 'method' in message);
  const answer = messages.find((message) => 'status' in message);
  const info = [...(register ? partsOf(register) : []), ...outer].find(({ type }) => type === MEDIA_TYPE.info);
  return {
    info: info && readInfoPart(info),
    associated: answer ? urisIn(answer.headers, 'p-associated-uri') : [],
    device: register && deviceIn(register.headers),
  };
}
