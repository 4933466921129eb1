/** What the machines know of a message and its notifications. All of it is plain data, and none of it is content. */

export type Service = 'sds' | 'fd';

export type DispositionRequest = 'DELIVERY' | 'READ' | 'DELIVERY_AND_READ' | 'FILE_DOWNLOAD_COMPLETED_UPDATE';

export type SdsDisposition =
  'UNDELIVERED' | 'DELIVERED' | 'READ' | 'DELIVERED_AND_READ' | 'DISPOSITION_PREVENTED_BY_SYSTEM';

export type FdDisposition =
  | 'FILE_DOWNLOAD_REQUEST_ACCEPTED'
  | 'FILE_DOWNLOAD_REQUEST_REJECTED'
  | 'FILE_DOWNLOAD_COMPLETED'
  | 'FILE_DOWNLOAD_DEFERRED';

export type Disposition = SdsDisposition | FdDisposition;

export interface Message {
  service: Service;
  sender: string;
  group?: string;
  /** The PSI of the function that controls it. */
  controller: string;
  /** A digest of its binary parts. It is the key of the stored content, and tells a duplicate from a new message. */
  content: string;
  dispositionRequest?: DispositionRequest;
  /** It came by INVITE and MSRP, and leaves so. */
  plane?: 'media';
  /** The SDS session that it was sent in. */
  session?: string;
}

/** A placeholder in a machine's context until the first event brings the message. */
export const NO_MESSAGE: Message = { service: 'sds', sender: '', controller: '', content: '' };

/** One recipient's disposition notification. */
export interface Report {
  from: string;
  disposition: Disposition;
  /** When it arrived here, or was made here. */
  at: number;
  /** The signalling part as it arrived. Without it, the notification is ours and is built when it is sent. */
  octets?: Uint8Array;
  /** The P-Asserted-Identity that it arrived with. */
  identity?: string;
  /** Its Privacy and Resource-Priority headers, if it had any. */
  passedOn?: readonly (readonly [name: string, value: string])[];
}

/** Whether the recipient owes no further notification after this one. */
export function isLastWord(request: DispositionRequest | undefined, disposition: Disposition): boolean {
  switch (disposition) {
    case 'DELIVERED':
      return request !== 'READ' && request !== 'DELIVERY_AND_READ';
    case 'FILE_DOWNLOAD_REQUEST_ACCEPTED':
      return request !== 'FILE_DOWNLOAD_COMPLETED_UPDATE';
    case 'FILE_DOWNLOAD_DEFERRED':
      return false;
    default:
      return true;
  }
}
