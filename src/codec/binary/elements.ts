// The tables of TS 24.282 15.1. Both the encoder and the decoder are driven by them.
import {
  APPLICATION_ID_TYPES,
  CONTENT_TYPES,
  FD_DISPOSITION_REQUESTS,
  FD_DISPOSITIONS,
  FD_NETWORK_DISPOSITIONS,
  type Message,
  SDS_DISPOSITION_REQUESTS,
  SDS_DISPOSITIONS,
} from './messages.js';
import { type Coding, enumerated, exactText, flag, looseText, opaque, typedData, unsigned, uuid } from './values.js';

interface Element {
  name: string;
  /** The property of a Message that holds the value. */
  field: string;
  coding: Coding<unknown>;
}

/** Format V: a value alone, at a fixed place. */
interface MandatoryElement extends Element {
  octets: number;
}

export type OptionalElement = Element & {
  /** For a half-octet element, the identifier is in the high nibble. */
  iei: number;
  /** The field is a list of every occurrence. Otherwise the first one counts. */
  repeats?: true;
} & ({ format: 'TV'; octets: number } | { format: 'half-octet TV' | 'TLV-E' });

export interface Layout {
  type: Message['type'];
  /** 15.2.2 */
  code: number;
  mandatory: MandatoryElement[];
  /** In sending order. */
  optional: OptionalElement[];
}

// prettier-ignore
const V = {
  dateTime:       { name: 'Date and time',                     field: 'dateTime',       octets: 5,  coding: unsigned(5) },
  conversationId: { name: 'Conversation ID',                   field: 'conversationId', octets: 16, coding: uuid },
  messageId:      { name: 'Message ID',                        field: 'messageId',      octets: 16, coding: uuid },
  payloadCount:   { name: 'Number of payloads',                field: 'payloadCount',   octets: 1,  coding: unsigned(1) },
  sdsDisposition: { name: 'SDS disposition notification type', field: 'disposition',    octets: 1,  coding: enumerated(SDS_DISPOSITIONS) },
  fdDisposition:  { name: 'FD disposition notification type',  field: 'disposition',    octets: 1,  coding: enumerated(FD_DISPOSITIONS) },
  notification:   { name: 'Notification type',                 field: 'disposition',    octets: 1,  coding: enumerated(FD_NETWORK_DISPOSITIONS) },
} satisfies Record<string, MandatoryElement>;

// prettier-ignore
export const IE = {
  inReplyTo:         { iei: 0x21, name: 'InReplyTo message ID',            field: 'inReplyTo',             format: 'TV', octets: 16, coding: uuid },
  applicationId:     { iei: 0x22, name: 'Application ID',                  field: 'applicationId',         format: 'TV', octets: 1,  coding: unsigned(1) },
  sender:            { iei: 0x51, name: 'Sender MCData user ID',           field: 'sender',                format: 'TLV-E',          coding: exactText },
  deferredFd:        { iei: 0x52, name: 'Deferred FD signalling payload',  field: 'deferredFd',            format: 'TLV-E',          coding: opaque },
  container:         { iei: 0x53, name: 'Application metadata container',  field: 'applicationMetadata',   format: 'TLV-E',          coding: opaque },
  payload:           { iei: 0x78, name: 'Payload',                         field: 'payloads',              format: 'TLV-E',          coding: typedData(CONTENT_TYPES), repeats: true },
  metadata:          { iei: 0x79, name: 'Metadata',                        field: 'metadata',              format: 'TLV-E',          coding: looseText },
  securedPayload:    { iei: 0x7a, name: 'Security parameters and Payload', field: 'securedPayloads',       format: 'TLV-E',          coding: opaque, repeats: true },
  extendedId:        { iei: 0x7d, name: 'Extended application ID',         field: 'extendedApplicationId', format: 'TLV-E',          coding: typedData(APPLICATION_ID_TYPES) },
  userLocation:      { iei: 0x7e, name: 'User location',                   field: 'userLocation',          format: 'TLV-E',          coding: opaque },
  sdsRequest:        { iei: 0x80, name: 'SDS disposition request type',    field: 'dispositionRequest',    format: 'half-octet TV',  coding: enumerated(SDS_DISPOSITION_REQUESTS, 0x0f) },
  fdRequest:         { iei: 0x90, name: 'FD disposition request type',     field: 'dispositionRequest',    format: 'half-octet TV',  coding: enumerated(FD_DISPOSITION_REQUESTS, 0x0f) },
  mandatoryDownload: { iei: 0xa0, name: 'Mandatory download',              field: 'mandatoryDownload',     format: 'half-octet TV',  coding: flag },
} satisfies Record<string, OptionalElement>;

const identity = [V.dateTime, V.conversationId, V.messageId];
const signallingTail = [IE.extendedId, IE.userLocation, IE.sender, IE.container];

export const LAYOUTS: readonly Layout[] = [
  {
    type: 'SDS_SIGNALLING_PAYLOAD', // 15.1.2
    code: 0x01,
    mandatory: identity,
    optional: [IE.inReplyTo, IE.applicationId, IE.sdsRequest, ...signallingTail],
  },
  {
    type: 'FD_SIGNALLING_PAYLOAD', // 15.1.3
    code: 0x02,
    mandatory: identity,
    optional: [
      IE.inReplyTo,
      IE.applicationId,
      IE.fdRequest,
      IE.mandatoryDownload,
      IE.payload,
      IE.metadata,
      ...signallingTail,
    ],
  },
  {
    type: 'DATA_PAYLOAD', // 15.1.4
    code: 0x03,
    mandatory: [V.payloadCount],
    optional: [IE.securedPayload, IE.payload],
  },
  {
    type: 'SDS_NOTIFICATION', // 15.1.5
    code: 0x05,
    mandatory: [V.sdsDisposition, ...identity],
    optional: [IE.applicationId, IE.extendedId, IE.sender],
  },
  {
    type: 'FD_NOTIFICATION', // 15.1.6
    code: 0x06,
    mandatory: [V.fdDisposition, ...identity],
    optional: [IE.applicationId, IE.extendedId, IE.sender],
  },
  {
    type: 'FD_NETWORK_NOTIFICATION', // 15.1.9
    code: 0x09,
    mandatory: [V.notification, ...identity],
    optional: [IE.applicationId, IE.extendedId],
  },
];
