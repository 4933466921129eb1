/** The bodies and headers of an MCData INVITE (TS 24.282 9.2.3.2, 9.2.4.2, 10.2.5.2). */
import type { Carries } from '../../../machines/vocabulary/leg.js';
import type { Service } from '../../../machines/vocabulary/message.js';
import { ICSI, MEDIA_TYPE } from '../../codec/constants.js';
import { readMetadata, type FileMetadata } from '../../codec/documents/metadata.js';
import { malformed } from '../../codec/error.js';
import { attributeIn, readSdp, SDP_TYPE, type Description } from '../../msrp/sdp.js';
import type { Headers, SipMessage, SipRequest } from '../../sip/message/message.js';
import { readParts } from '../../sip/message/mime.js';
import { parseAddress } from '../../sip/message/uri.js';
import { readBodies, type Bodies, type McdataRequest, type Media } from '../bodies.js';
import { servicesAskedFor } from '../headers.js';
import { classify, type IncomingRequest } from '../incoming.js';

/** An FD client lists only the signalling type. The file's is listed too, and demanded of nobody. */
export const ACCEPT_TYPES: Record<Service, string[]> = {
  sds: [MEDIA_TYPE.signalling, MEDIA_TYPE.payload],
  fd: [MEDIA_TYPE.signalling, MEDIA_TYPE.file],
};

export const SESSION_SUFFIX = '-session';

export function carriedBy({ service, info }: McdataRequest): Carries {
  if (service === 'fd') return 'file';
  return info?.requestType?.endsWith(SESSION_SUFFIX) ? 'session' : 'sds';
}

/** The MSRP stream of an offer or an answer, or the reason why there is none. */
export function descriptionIn({ headers, body }: SipMessage): Description | string {
  return readSdp(readParts(headers.get('content-type'), body).find(({ type }) => type === SDP_TYPE)?.body);
}

/** An INVITE as a request whose content is yet to come. Throws a SipError or a CodecError. */
export function readInvitation(request: SipRequest, spelling?: Parameters<typeof readBodies>[1]): IncomingRequest {
  const incoming = classify(readBodies(request, spelling), () => servicesAskedFor(request.headers));
  if (incoming.kind !== 'request') throw malformed('an INVITE is for an SDS, an SDS session or a file');
  const offer = descriptionIn(request);
  const attributes = typeof offer === 'string' ? [] : offer.attributes;
  return { ...incoming, media: { attributes } };
}

/** RFC 5547 section 6. */
export function fileIn(media: Media | undefined): FileMetadata {
  const attributes = media?.attributes ?? [];
  const { name, size, type, hash } = readMetadata(`file-selector:${attributeIn(attributes, 'file-selector') ?? ''}`);
  return { name, size, type, hash, description: attributeIn(attributes, 'file-description') };
}

export const hasServiceTags = (headers: Headers, service: Service): boolean =>
  servicesAskedFor(headers).includes(service) &&
  headers.list('accept-contact').some((value) => value.toLowerCase().includes(`g.3gpp.mcdata.${service}`));

export const isFromFocus = (headers: Headers): boolean =>
  parseAddress(headers.list('contact')[0] ?? '')?.params.has('isfocus') ?? false;

/** `name` makes the URI unique to one leg, as a session identity must be. */
export function contactFor(endpoint: string, name: string, service: Service, isFocus: boolean): string {
  const tags = `;+g.3gpp.mcdata.${service};+g.3gpp.icsi-ref="${encodeURIComponent(ICSI[service])}"`;
  return `<${endpoint.replace(':', `:${name}@`)}>${tags}${isFocus ? ';isfocus' : ''}`;
}

/** What of a request travels in its INVITE. */
export const inInvite = ({ service, info, addressees, signalling, keys }: McdataRequest): Bodies => ({
  ...{ info, addressees, keys },
  signalling: service === 'fd' ? signalling : [],
});
