/** An MCData MESSAGE without its SIP routing: what one function hands the next, over SIP or within this process. */
import type { Service } from '../../machines/vocabulary/message.js';
import { MEDIA_TYPE } from '../codec/constants.js';
import { readMcdataInfo, writeMcdataInfo, type McdataInfo } from '../codec/mcdataInfo.js';
import { readResourceLists, writeResourceLists } from '../codec/resourceLists.js';
import type { SipRequest } from '../sip/message.js';
import { readParts, writeParts, type Part } from '../sip/mime.js';
import { canonicalUri } from '../sip/uri.js';

export interface Parcel {
  /** Its IDs are canonical. */
  info?: McdataInfo;
  /** The entries of the resource list. */
  addressees?: string[];
  signalling: Uint8Array[];
  payloads?: Uint8Array[];
  /** MIKEY messages, which every server copies onward (TS 24.282 5.3). */
  keys?: Uint8Array[];
  /** The value of P-Asserted-Identity. */
  identity?: string;
}

export interface ServiceParcel extends Parcel {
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

const ID_FIELDS = ['requestUri', 'callingUserId', 'callingGroupId'] as const;

/** Throws a CodecError if the document cannot be read. */
export function readInfoPart({ body, charset }: Part): McdataInfo {
  const info = readMcdataInfo(body, charset);
  for (const field of ID_FIELDS) {
    const id = info[field];
    if (id !== undefined) info[field] = id === '' ? undefined : canonicalUri(id);
  }
  return info;
}

/** Parts of other types are left out. Throws a SipError or a CodecError if the body cannot be read. */
export function readParcel({ headers, body }: SipRequest): Parcel {
  const parcel: Parcel = { signalling: [], identity: headers.all('p-asserted-identity').join(', ') || undefined };
  for (const part of readParts(headers.get('content-type'), body)) {
    switch (part.type) {
      case MEDIA_TYPE.info:
        parcel.info ??= readInfoPart(part);
        break;
      case MEDIA_TYPE.resourceLists:
      case BARE_RESOURCE_LISTS:
        parcel.addressees = (parcel.addressees ?? []).concat(
          readResourceLists(part.body, part.charset).map(canonicalUri),
        );
        break;
      case MEDIA_TYPE.signalling:
        parcel.signalling.push(part.body);
        break;
      case MEDIA_TYPE.payload:
        (parcel.payloads ??= []).push(part.body);
        break;
      case MEDIA_TYPE.mikey:
        (parcel.keys ??= []).push(part.body);
    }
  }
  return parcel;
}

export function writeParcel({ info, addressees, signalling, payloads = [], keys = [] }: Parcel): {
  contentType: string;
  body: Buffer;
} {
  const parts: Part[] = [];
  if (info) parts.push({ type: MEDIA_TYPE.info, body: writeMcdataInfo(info) });
  if (addressees) parts.push({ type: MEDIA_TYPE.resourceLists, body: writeResourceLists(addressees) });
  for (const body of keys) parts.push({ type: MEDIA_TYPE.mikey, body });
  for (const body of signalling) parts.push({ type: MEDIA_TYPE.signalling, body });
  for (const body of payloads) parts.push({ type: MEDIA_TYPE.payload, body });
  return writeParts(parts);
}
