// The messages of TS 24.282 clause 15. In each list of names, the first is coded 1, the second 2, and so on.

/** 15.2.3 */
export const SDS_DISPOSITION_REQUESTS = ['DELIVERY', 'READ', 'DELIVERY_AND_READ'] as const;
/** 15.2.4 */
export const FD_DISPOSITION_REQUESTS = ['FILE_DOWNLOAD_COMPLETED_UPDATE'] as const;
/** 15.2.5 */
export const SDS_DISPOSITIONS = [
  'UNDELIVERED',
  'DELIVERED',
  'READ',
  'DELIVERED_AND_READ',
  'DISPOSITION_PREVENTED_BY_SYSTEM',
] as const;
/** 15.2.6 */
export const FD_DISPOSITIONS = [
  'FILE_DOWNLOAD_REQUEST_ACCEPTED',
  'FILE_DOWNLOAD_REQUEST_REJECTED',
  'FILE_DOWNLOAD_COMPLETED',
  'FILE_DOWNLOAD_DEFERRED',
] as const;
/** 15.2.18 */
export const FD_NETWORK_DISPOSITIONS = [
  'FILE_EXPIRED_UNAVAILABLE_TO_DOWNLOAD',
  'FILE_DELETED_UNAVAILABLE_TO_DOWNLOAD',
] as const;
/** 15.2.13 */
export const CONTENT_TYPES = [
  'TEXT',
  'BINARY',
  'HYPERLINKS',
  'FILEURL',
  'LOCATION',
  'ENHANCED_STATUS',
  'LMR_MESSAGE',
  'LOCATION_ALTITUDE',
  'LOCATION_TIMESTAMP',
  'CODED_TEXT',
] as const;
/** 15.2.24 */
export const APPLICATION_ID_TYPES = ['TEXT', 'URI'] as const;

export type SdsDispositionRequest = (typeof SDS_DISPOSITION_REQUESTS)[number];
export type SdsDisposition = (typeof SDS_DISPOSITIONS)[number];
export type FdDisposition = (typeof FD_DISPOSITIONS)[number];
export type ContentType = (typeof CONTENT_TYPES)[number];

export interface Payload {
  contentType: ContentType;
  data: Uint8Array;
}

export interface ExtendedApplicationId {
  contentType: (typeof APPLICATION_ID_TYPES)[number];
  data: Uint8Array;
}

interface Identified {
  /** Seconds since 1970 by the sender's clock, which may be anything. */
  dateTime: number;
  /** Any 16 octets, as lower-case UUID text. */
  conversationId: string;
  messageId: string;
  applicationId?: number;
  extendedApplicationId?: ExtendedApplicationId;
}

interface Signalling extends Identified {
  inReplyTo?: string;
  userLocation?: Uint8Array;
  sender?: string;
  applicationMetadata?: Uint8Array;
}

export interface SdsSignalling extends Signalling {
  type: 'SDS_SIGNALLING_PAYLOAD';
  dispositionRequest?: SdsDispositionRequest;
}

export interface FdSignalling extends Signalling {
  type: 'FD_SIGNALLING_PAYLOAD';
  dispositionRequest?: (typeof FD_DISPOSITION_REQUESTS)[number];
  mandatoryDownload: boolean;
  /** All that were found: anything but one FILEURL has a warning of its own, which is for the caller to give. */
  payloads: Payload[];
  metadata?: string;
}

export interface DataPayload {
  type: 'DATA_PAYLOAD';
  payloads: Payload[];
  /** "Security parameters and Payload" elements (TS 33.180), which only the recipient can open. */
  securedPayloads?: Uint8Array[];
}

export interface SdsNotification extends Identified {
  type: 'SDS_NOTIFICATION';
  disposition: SdsDisposition;
  sender?: string;
}

export interface FdNotification extends Identified {
  type: 'FD_NOTIFICATION';
  disposition: FdDisposition;
  sender?: string;
}

export interface FdNetworkNotification extends Identified {
  type: 'FD_NETWORK_NOTIFICATION';
  disposition: (typeof FD_NETWORK_DISPOSITIONS)[number];
}

export type Message =
  SdsSignalling | FdSignalling | DataPayload | SdsNotification | FdNotification | FdNetworkNotification;
