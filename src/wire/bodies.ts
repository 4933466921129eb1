/** An MCData request without its SIP routing: what one function hands the next, over SIP or within this process. */
import type { LegStep } from '../../machines/vocabulary/leg.js';
import type { Message, Service } from '../../machines/vocabulary/message.js';
import { MEDIA_TYPE } from '../codec/constants.js';
import { readMcdataInfo, writeMcdataInfo, type McdataInfo } from '../codec/documents/mcdataInfo.js';
import { readResourceLists, writeResourceLists } from '../codec/documents/resourceLists.js';
import type { HeaderList, SipRequest } from '../sip/message/message.js';
import { readParts, writeParts, type Part } from '../sip/message/mime.js';
import { canonicalUri } from '../sip/message/uri.js';
import { headersToPassOn } from './headers.js';

/** What is kept with a request that travels by INVITE and MSRP. */
export interface Media {
  /** The file and key attributes of its SDP, which every server copies onward. */
  attributes: string[];
  /** The SDS session that it belongs to. */
  session?: string;
  /** The id of its file in the media storage. */
  storedFile?: string;
}

/** What holds only while the leg that brought a request is there. It is never stored. */
export interface Live {
  communication: string;
  /** This is the INVITE, whose content is yet to come. */
  isInvitation?: boolean;
  lacksFocus?: boolean;
  /** The octets of a file, as they arrive. */
  file?: AsyncIterable<Buffer>;
  steps?: LegStep[];
}

export interface Bodies {
  /** Its IDs are canonical. */
  info?: McdataInfo;
  /** The entries of the resource list. */
  addressees?: string[];
  signalling: Uint8Array[];
  payloads?: Uint8Array[];
  /** MIKEY messages, which every server copies onward (TS 24.282 5.3). */
  keys?: Uint8Array[];
  /** The location part of an emergency alert, as it came. */
  location?: Uint8Array;
  /** In stored content only: the alias by which a member of an ad hoc group was called. */
  calledAliases?: [user: string, alias: string][];
  /** The value of P-Asserted-Identity. */
  identity?: string;
  /** Privacy and Resource-Priority, which go wherever that identity goes. */
  passedOn?: HeaderList;
  media?: Media;
  live?: Live;
}

export interface McdataRequest extends Bodies {
  service: Service;
}

/** The drafts write the type without `+xml`. */
const BARE_RESOURCE_LISTS = 'application/resource-lists';

/** What a MESSAGE may have as its body. Anything else gets 415. */
export const MESSAGE_BODY_TYPES = [
  'multipart/mixed',
  'multipart/related',
  MEDIA_TYPE.info,
  MEDIA_TYPE.signalling,
  MEDIA_TYPE.payload,
  MEDIA_TYPE.resourceLists,
];

const ID_FIELDS = ['requestUri', 'callingUserId', 'callingGroupId', 'originatedBy', 'alias', 'calledAlias'] as const;

/** Throws a CodecError if the document cannot be read. */
export function readInfoPart({ body, charset }: Part, spelling = canonicalUri): McdataInfo {
  const info = readMcdataInfo(body, charset);
  for (const field of ID_FIELDS) {
    const id = info[field];
    if (id !== undefined) info[field] = id === '' ? undefined : spelling(id);
  }
  return info;
}

/** Parts of other types are left out. Throws a SipError or a CodecError if the body cannot be read. */
export function readBodies({ headers, body }: SipRequest, spelling = canonicalUri): Bodies {
  const bodies: Bodies = { signalling: [], identity: headers.all('p-asserted-identity').join(', ') || undefined };
  const passedOn = headersToPassOn(headers);
  if (passedOn) bodies.passedOn = passedOn;
  for (const part of readParts(headers.get('content-type'), body)) {
    switch (part.type) {
      case MEDIA_TYPE.info:
        bodies.info ??= readInfoPart(part, spelling);
        break;
      case MEDIA_TYPE.resourceLists:
      case BARE_RESOURCE_LISTS:
        bodies.addressees = (bodies.addressees ?? []).concat(readResourceLists(part.body, part.charset).map(spelling));
        break;
      case MEDIA_TYPE.signalling:
        bodies.signalling.push(part.body);
        break;
      case MEDIA_TYPE.payload:
        (bodies.payloads ??= []).push(part.body);
        break;
      case MEDIA_TYPE.location:
        bodies.location ??= part.body;
        break;
      case MEDIA_TYPE.mikey:
        (bodies.keys ??= []).push(part.body);
    }
  }
  return bodies;
}

export function partsOf({ info, addressees, location, signalling, payloads = [], keys = [] }: Bodies): Part[] {
  const parts: Part[] = [];
  if (info) parts.push({ type: MEDIA_TYPE.info, body: writeMcdataInfo(info) });
  if (addressees) parts.push({ type: MEDIA_TYPE.resourceLists, body: writeResourceLists(addressees) });
  if (location) parts.push({ type: MEDIA_TYPE.location, body: location });
  for (const body of keys) parts.push({ type: MEDIA_TYPE.mikey, body });
  for (const body of signalling) parts.push({ type: MEDIA_TYPE.signalling, body });
  for (const body of payloads) parts.push({ type: MEDIA_TYPE.payload, body });
  return parts;
}

export const writeBodies = (bodies: Bodies): { contentType: string; body: Buffer } => writeParts(partsOf(bodies));

/** What the machines know of the way that a request came. */
export const planeOf = ({ media }: Bodies): Pick<Message, 'plane' | 'session'> | undefined =>
  media && { plane: 'media', session: media.session };

/** TS 24.282 16.2: an emergency alert, its cancellation, or the receipt for either. */
export const isAlert = ({ info, signalling }: Bodies): boolean => info?.alert !== undefined && signalling.length === 0;
