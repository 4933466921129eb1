/** What a run leaves for the model: what was said on the wire, and what the store and the disk held. */
import type { Settings } from '../../src/settings/schema.js';

export const idsOf = (key: string) => ({ messageId: key.slice(0, 36), conversationId: key.slice(37) });

/**
 * A party's notification has a serial number for its date. The radio's is dated by the IWF, so it is known by its type
 * and IDs alone. The radio never says UNDELIVERED: that is the server's own word.
 */
export function undated(signalling: string) {
  const isRadios = /^050[2-4]00[^0]/.test(signalling);
  return isRadios ? `${signalling.slice(0, 4)}ffffffffff${signalling.slice(14, 78)}` : signalling;
}

/** Something that a party asked of the server, perhaps several times over. */
export interface Said {
  /** `<Message ID>/<Conversation ID>` */
  key: string;
  from: string;
  /** When it was first sent. */
  at: number;
  /** In hex. */
  signalling: string;
  /** How many times it was handed to the server. */
  arrivals: number;
  /** Every answer that left the server, also those that were then lost. */
  answers: { status: number; at: number }[];
  /** Set on a bad request: the status that must refuse it. */
  refusal?: number;
  /** Of the gateway's request: a receipt said that it is stored, and that its answer will be on the feed. */
  wasPending?: boolean;
  wasAnsweredOnFeed?: boolean;
}

export interface Message extends Said {
  service: 'sds' | 'fd';
  group?: string;
  recipients: string[];
  asksDisposition: boolean;
  /** In hex. */
  payload?: string;
  file?: string;
  /** The partner controls it, and the server only passes it on. */
  isPartners?: boolean;
}

export interface Notice extends Said {
  says: string;
}

/** The roamer's PUBLISH. */
export interface Move extends Said {
  joins: boolean;
}

/** One logical request from the server: all that had the same Call-ID, or the same cursor on the gateway's feed. */
export interface Request {
  callId: string;
  /** When it was first sent. */
  at: number;
  kind: 'message' | 'notifications' | 'fileExpired';
  key: string;
  to: string;
  from?: string;
  group?: string;
  signalling: string[];
  payload?: string;
  /** What the party answered, once for each transaction. */
  answers: number[];
}

export interface StoredFile {
  /** When its first octet was written. */
  at: number;
  isAccepted?: boolean;
  removedAt?: number;
}

export interface Download {
  key: string;
  by: string;
  at: number;
  endedAt?: number;
  outcome?: 'whole' | 'changed' | 'refused';
}

export interface Row {
  seq: number;
  entry: Uint8Array;
  snapshot: Uint8Array | null;
}

/** Every journal row that a record ever had. */
export interface History {
  key: string;
  rows: Row[];
  deletedAt?: number;
}

export interface Facts {
  settings: Settings;
  messages: Message[];
  notices: Notice[];
  move?: Move;
  requests: Map<string, Request>;
  files: Map<string, StoredFile>;
  downloads: Download[];
  histories: History[];
  /** When the server was down, or its store was failing or slow. */
  troubles: { from: number; to: number }[];
  /** The number of rows in each table that still has some at the end, affiliations aside. */
  leftOver: Record<string, number>;
}
