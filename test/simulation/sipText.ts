/** Just enough SIP for the parties, written apart from the product's so that the two cannot share a mistake. */
import * as octets from '../support/octets.js';
import type { Request } from './facts.js';

export interface Bodies {
  service: string;
  info: octets.Info;
  list?: string[];
  /** In hex, as is `payload`. */
  signalling: string;
  payload?: string;
}

interface Way {
  psi: string;
  from: string;
  port: number;
}

/** Without a token, the client logs off. */
interface Authorisation {
  clientId: string;
  token?: string;
  isByCore: boolean;
}

/** A MESSAGE, the PUBLISH of all the groups that a user wants, or a service authorisation. */
export type Envelope = Way & (Bodies | { groups: string[] } | Authorisation);

export const BOUNDARY = 'simulated-boundary';
const MCDATA = 'application/vnd.3gpp.mcdata-';

export const part = (type: string, body: Buffer) =>
  `--${BOUNDARY}\r\nContent-Type: ${type}\r\n\r\n${body.toString('latin1')}\r\n`;

export function writeRequest(
  callId: string,
  method: string,
  { psi, from, port }: Way,
  headers: string[],
  parts: string,
) {
  const body = `${parts}--${BOUNDARY}--\r\n`;
  const head = [
    `${method} ${psi} SIP/2.0`,
    `Via: SIP/2.0/UDP 127.0.0.1:${port};branch=z9hG4bK${callId}`,
    'Max-Forwards: 70',
    `From: <${from}>;tag=1`,
    `To: <${method === 'REGISTER' ? from : psi}>`,
    `Call-ID: ${callId}`,
    `CSeq: 1 ${method}`,
    `P-Asserted-Identity: <${from}>`,
    ...headers,
    `Content-Type: multipart/mixed;boundary=${BOUNDARY}`,
    `Content-Length: ${body.length}`,
  ];
  return Buffer.from(`${head.join('\r\n')}\r\n\r\n${body}`, 'latin1');
}

function writeMessage(callId: string, way: Way, { service, info, list, signalling, payload }: Bodies) {
  const parts =
    part(`${MCDATA}info+xml`, octets.info(info)) +
    (list ? part('application/resource-lists+xml', octets.resourceList(...list)) : '') +
    part(`${MCDATA}signalling`, Buffer.from(signalling, 'hex')) +
    (payload ? part(`${MCDATA}payload`, Buffer.from(payload, 'hex')) : '');
  const icsi = `urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata.${service}`;
  return writeRequest(callId, 'MESSAGE', way, [`Accept-Contact: *;+g.3gpp.icsi-ref="${icsi}";require;explicit`], parts);
}

function writePublish(callId: string, way: Way, groups: string[]) {
  const presence =
    `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcdataPresInfo:1.0" entity="${way.from}">` +
    `<tuple id="handset"><status>${groups.map((group) => `<m:affiliation group="${group}"/>`).join('')}</status></tuple>` +
    '</presence>';
  const parts = part('application/pidf+xml', Buffer.from(presence));
  return writeRequest(callId, 'PUBLISH', way, ['Event: presence', 'Expires: 4294967295'], parts);
}

function writeAuthorisation(callId: string, way: Way, { clientId, token, isByCore }: Authorisation) {
  const element = token ? `<mcdata-access-token><mcdataString>${token}</mcdataString></mcdata-access-token>` : '';
  const info = octets.info({ clientId }).toString().replace('<mcdata-Params>', `$&${element}`);
  if (isByCore) return writeRegister(callId, way, token && info);
  const headers = ['Event: poc-settings', `Expires: ${token ? 4294967295 : 0}`];
  return writeRequest(callId, 'PUBLISH', way, headers, part(`${MCDATA}info+xml`, Buffer.from(info)));
}

/** The core's third-party REGISTER, with the client's own inside. Without `info`, the registration has ended. */
function writeRegister(callId: string, way: Way, info?: string) {
  const expires = `Expires: ${info ? 600_000 : 0}`;
  const own = [
    'REGISTER sip:ims.example SIP/2.0',
    `Via: SIP/2.0/UDP 127.0.0.1:${way.port};branch=z9hG4bKown`,
    `From: <${way.from}>;tag=1`,
    `To: <${way.from}>`,
    'Call-ID: own',
    'CSeq: 1 REGISTER',
    `Contact: <sip:127.0.0.1:${way.port}>;+g.3gpp.mcdata.sds`,
    expires,
    ...(info ? [`Content-Type: ${MCDATA}info+xml`] : []),
    `Content-Length: ${info?.length ?? 0}`,
  ];
  const parts = part('message/sip', Buffer.from(`${own.join('\r\n')}\r\n\r\n${info ?? ''}`));
  return writeRequest(callId, 'REGISTER', way, ['Contact: <sip:core.ims.example>', expires], parts);
}

export function writeEnvelope(callId: string, envelope: Envelope) {
  if ('clientId' in envelope) return writeAuthorisation(callId, envelope, envelope);
  return 'groups' in envelope
    ? writePublish(callId, envelope, envelope.groups)
    : writeMessage(callId, envelope, envelope);
}

export const addresseeOf = (request: string) => request.split(' ', 2)[1]!;

export function header(text: string, name: string) {
  const start = text.indexOf(`\r\n${name}: `) + name.length + 4;
  return text.slice(start, text.indexOf('\r\n', start));
}

export function writeResponse(request: string, status: number) {
  const copied = ['Via', 'From', 'To', 'Call-ID', 'CSeq'].map((name) => `${name}: ${header(request, name)}\r\n`);
  const retryAfter = status === 503 ? 'Retry-After: 1\r\n' : '';
  return Buffer.from(`SIP/2.0 ${status} Simulated\r\n${copied.join('')}${retryAfter}Content-Length: 0\r\n\r\n`);
}

export const statusOf = (response: string) => Number(response.slice(8, 11));

export const bodyOf = (text: string) => text.slice(text.indexOf('\r\n\r\n') + 4);

const uuidOf = (hex: string) => hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

const KIND_BY_MESSAGE_TYPE: Record<string, Request['kind']> = {
  '01': 'message',
  '02': 'message',
  '05': 'notifications',
  '06': 'notifications',
  '09': 'fileExpired',
};

export function readRequest(text: string): Omit<Request, 'at' | 'answers' | 'arrival'> {
  const parts = bodyOf(text).split(`--${header(text, 'Content-Type').split('boundary=')[1]}`);
  const ofType = (type: string) =>
    parts
      .filter((each) => each.startsWith(`\r\nContent-Type: ${MCDATA}${type}`))
      .map((each) => Buffer.from(bodyOf(each).slice(0, -2), 'latin1').toString('hex'));
  const uriIn = (element: string) => {
    const start = text.indexOf(`<${element}`);
    return start < 0 ? undefined : /sip:[^<"]+/.exec(text.slice(start))![0];
  };
  const signalling = ofType('signalling');
  const kind = KIND_BY_MESSAGE_TYPE[signalling[0]!.slice(0, 2)]!;
  // The IDs follow the message type, a notification's type, and five octets of date.
  const ids = signalling[0]!.slice(kind === 'message' ? 12 : 14);
  return {
    callId: header(text, 'Call-ID'),
    kind,
    key: `${uuidOf(ids.slice(32, 64))}/${uuidOf(ids.slice(0, 32))}`,
    to: uriIn('mcdata-request-uri') ?? uriIn('entry')!,
    from: uriIn('mcdata-calling-user-id'),
    group: uriIn('mcdata-calling-group-id'),
    signalling,
    payload: ofType('payload')[0],
  };
}
