/** What the message roles need to know of the other parts of the server. */
import type { GroupDocument } from '../codec/groupDocument.js';
import type { RecordView } from '../engine/record.js';
import type { FileDescription } from '../media/mediaStorage.js';
import type { User } from '../settings/schema.js';
import type { Answer } from '../sip/message.js';
import type { RecordKey } from '../store/store.js';
import type { Incoming } from '../wire/incoming.js';

/** TS 24.282 clause 7. A user's `identity` is the public user identity that it is bound to. */
export interface Bindings {
  /** The MCData user who is bound to one of these public user identities. */
  userAt(identities: readonly string[]): Promise<User | undefined>;
  /** The user with this MCData ID, if bound here or homed in the IWF. */
  userNamed(id: string): Promise<User | undefined>;
}

/** TS 24.282 clause 8. */
export interface Affiliations {
  /** The group's affiliated members (6.3.4), and whether this user's client is affiliated (6.3.5). */
  of(group: GroupDocument, user: string, clientId?: string): Promise<{ members: string[]; isAffiliated: boolean }>;
}

/** The media storage function. */
export interface StoredFiles {
  /** Where files are uploaded. */
  readonly uploadUrl: string;
  /** The record of the file at this URL, if the URL is one of ours. It is never contacted. */
  keyOf(url: string): RecordKey | undefined;
  /** Undefined unless the record is of a whole file that can still be offered. */
  describe(record: RecordView, user: string): FileDescription | undefined;
}

/** The IWF in the participating role. */
export interface Radios {
  /** Takes an SDS or notifications for one of its users, and answers for that user once they are stored. */
  take(incoming: Incoming, to: User, callId?: string): Promise<Answer>;
}
