/** What a run leaves for the model: what was said on the wire, and what the store and the disk held. */
import type { Settings } from '../../src/settings/schema.js';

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

/** One logical request from the server: all that had the same Call-ID. */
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
  requests: Map<string, Request>;
  files: Map<string, StoredFile>;
  downloads: Download[];
  histories: History[];
  /** When the server was down, or its store was failing or slow. */
  troubles: { from: number; to: number }[];
  /** The number of rows in each table that still has some at the end. */
  leftOver: Record<string, number>;
}
