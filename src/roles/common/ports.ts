/** What the message roles need to know of the other parts of the server. */
import type { GroupDocument } from '../../codec/documents/groupDocument.js';
import type { RecordView } from '../../engine/record.js';
import type { User } from '../../settings/schema.js';
import type { Answer } from '../../sip/message/message.js';
import type { RecordKey } from '../../store/store.js';
import type { McdataRequest } from '../../wire/bodies.js';
import type { Incoming, IncomingRequest } from '../../wire/incoming.js';
import type { Attempt, Carried, Leg } from './outgoing.js';

/** A user, and where that user's clients are. */
export interface Reachable {
  user: User;
  /** Each public user identity once. `groups` are those that its clients are affiliated to, if the user has several. */
  identities: { uri: string; groups: string[] }[];
}

/** TS 24.282 clause 7. A user's `identity` is the public user identity that it is bound to. */
export interface Bindings {
  /** The MCData user who is bound to one of these public user identities. */
  userAt(identities: readonly string[]): Promise<User | undefined>;
  /** The user with this MCData ID, if bound here or homed in the IWF. */
  userNamed(id: string): Promise<Reachable | undefined>;
  /** Whether a client could be authorised as this user. */
  mayLogOn(id: string): boolean;
}

/** TS 24.282 clause 8. */
export interface Affiliations {
  /** The group's affiliated members (6.3.4), and whether this user's client is affiliated (6.3.5). */
  of(group: GroupDocument, user: string, clientId?: string): Promise<{ members: string[]; isAffiliated: boolean }>;
}

export interface FileDescription {
  size: number;
  mayDownload: boolean;
  /** How many FD requests offer it, and their total number of recipients. */
  offers: { requests: number; recipients: number };
}

/** The media storage function. */
export interface StoredFiles {
  /** Where files are uploaded. */
  readonly uploadUrl: string;
  /** The record of the file at this URL, if the URL is one of ours. It is never contacted. */
  keyOf(url: string): RecordKey | undefined;
  /** Resolves when the file is on disk. */
  upload(upload: {
    uploader: string;
    purpose: { group?: string };
    size?: number;
    body: AsyncIterable<Uint8Array>;
  }): Promise<{ id: string }>;
  /** The groups in which the file was offered to this user, and which no longer list the user. */
  groupsThatRemoved(key: RecordKey, user: string): Promise<string[]>;
  /** Undefined unless the record is of a whole file that can still be offered. */
  describe(record: RecordView, user: string, removedFrom?: string[]): FileDescription | undefined;
}

/** INVITE and MSRP. */
export interface MediaPlanePort {
  send(request: McdataRequest, leg: Leg, attempt: Attempt): Promise<Carried>;
  /** The controlling function's answer to the INVITE of an SDS session. */
  controlSession(invitation: IncomingRequest): Promise<Answer> | Answer;
}

/** The IWF in the participating role. */
export interface Radios {
  /** Takes an SDS or notifications for one of its users, and answers for that user once they are stored. */
  take(incoming: Incoming, to: User, callId?: string): Promise<Answer>;
}
