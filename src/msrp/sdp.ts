/** The SDP of one MSRP stream (RFC 4975 section 8, RFC 6135, RFC 5547). */
import { MSRP_LIMITS } from './limits.js';
import { firstOf, parseMsrpUri, type MsrpUri } from './uri.js';

export const SDP_TYPE = 'application/sdp';

export type Direction = 'sendonly' | 'recvonly' | 'sendrecv';

/** What a peer's offer or answer says. */
export interface Description {
  /** Its URIs, with a space between. */
  path: string;
  /** The first of them, to which the active side connects. */
  nextHop: MsrpUri;
  setup?: string;
  /** The file and key attributes as they were written, without `a=`. */
  attributes: string[];
  /** The media lines before and after this stream's, without `m=`. */
  otherMedia: { before: string[]; after: string[] };
}

export interface OwnDescription {
  uri: string;
  at: MsrpUri;
  setup: 'actpass' | 'active' | 'passive';
  direction: Direction;
  acceptTypes: readonly string[];
  attributes: readonly string[];
  /** Those of the offer that this answers. */
  otherMedia?: Description['otherMedia'];
}

const MEDIA_LINE = /^\w+ \d+(?:\/\d+)? [\w/]+(?: [!-~]+)+$/;
const MSRP_LINE = /^message [1-9]\d* TCP\/(?:TLS\/)?MSRP /i;
const RELAYED = /^(?:file-(?:selector|transfer-id|date|description|disposition)|key-mgmt):/;

export const attributeIn = (attributes: readonly string[], name: string): string | undefined =>
  attributes.find((each) => each.startsWith(`${name}:`))?.slice(name.length + 1);

/** The first MSRP stream that is not refused, or the reason why there is none. */
export function readSdp(body: Uint8Array | undefined): Description | string {
  if (!body) return 'there is no SDP';
  if (body.length > MSRP_LIMITS.sdpBytes) return `the SDP is longer than ${MSRP_LIMITS.sdpBytes} octets`;
  const shared: string[] = [];
  const streams: { line: string; attributes: string[] }[] = [];
  for (const line of new TextDecoder().decode(body).split(/[\r\n]+/)) {
    if (line.startsWith('m=')) streams.push({ line: line.slice(2).trim(), attributes: [] });
    else if (line.startsWith('a=')) (streams.at(-1)?.attributes ?? shared).push(line.slice(2).trimEnd());
  }
  const lines = streams.map(({ line }) => line);
  if (!lines.every((line) => MEDIA_LINE.test(line))) return 'the SDP has a malformed m= line';
  const index = lines.findIndex((line) => MSRP_LINE.test(line));
  if (index < 0) return 'the SDP has no MSRP stream';
  const attributes = [...(streams[index]?.attributes ?? []), ...shared];
  const path = (attributeIn(attributes, 'path') ?? '').trim().replace(/\s+/g, ' ');
  const nextHop = parseMsrpUri(firstOf(path));
  if (!nextHop || !path.split(' ').every(parseMsrpUri)) return 'the SDP has no readable MSRP URI in a=path';
  return {
    path,
    nextHop,
    setup: attributeIn(attributes, 'setup')?.trim().toLowerCase(),
    attributes: attributes.filter((each) => RELAYED.test(each)),
    otherMedia: { before: lines.slice(0, index), after: lines.slice(index + 1) },
  };
}

/** RFC 3264 refuses a stream with port 0. Some clients then end the call, so audio is made inactive instead. */
function unused(line: string): string[] {
  const [kind, port, ...rest] = line.split(' ');
  const isKept = kind === 'audio' && port !== '0';
  return [`m=${kind} ${isKept ? 9 : 0} ${rest.join(' ')}`, ...(isKept ? ['a=inactive'] : [])];
}

export function writeSdp({ uri, at, setup, direction, acceptTypes, attributes, otherMedia }: OwnDescription): Buffer {
  const address = `IN IP${at.host.includes(':') ? 6 : 4} ${at.host}`;
  const lines = [
    ...['v=0', `o=- 1 1 ${address}`, 's=-', `c=${address}`, 't=0 0'],
    ...(otherMedia?.before.flatMap(unused) ?? []),
    `m=message ${setup === 'active' ? 9 : at.port} TCP/${at.isSecure ? 'TLS/' : ''}MSRP *`,
    ...[direction, `path:${uri}`, `accept-types:${acceptTypes.join(' ')}`, `setup:${setup}`, ...attributes].map(
      (attribute) => `a=${attribute.replace(/[\r\n\0]/g, ' ')}`,
    ),
    ...(otherMedia?.after.flatMap(unused) ?? []),
  ];
  return Buffer.from(`${lines.join('\r\n')}\r\n`);
}
