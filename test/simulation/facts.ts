/** What a run leaves for the model: what was said on the wire, and what the store and the disk held. */
import type { Done } from '../../src/roles/delivery/operatorActions.js';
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
  arrivedAt?: number[];
  /** Every answer that left the server, also those that were then lost. */
  answers: { status: number; at: number; text?: string }[];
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
  /** Its recipients are an ad hoc group, which the server names. */
  formsGroup?: boolean;
  /** An operator acts on it. */
  isAttended?: boolean;
}

export interface Notice extends Said {
  says: string;
}

/** The roamer's PUBLISH. */
export interface Move extends Said {
  joins: boolean;
}

/** The wanderer's authorisation or log-off. */
export interface Binding extends Said {
  device: string;
  isOn: boolean;
  /** By third-party REGISTER, and not by PUBLISH. */
  isByCore: boolean;
}

/** An operator's. It has no end if the server died or its store failed. */
export interface Action {
  kind: 'retry' | 'cancel';
  key: string;
  user?: string;
  at: number;
  endedAt?: number;
  done?: Done;
}

/** One SIP transaction of the server's. */
export interface Try {
  at: number;
  /** Its Request-URI. */
  addressee: string;
  /** When its answer first reached the server. */
  answeredAt?: number;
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
  tries?: Try[];
  /** What the party answered, once for each transaction. */
  answers: number[];
  /** When a party first accepted it, and how many requests had been accepted by then. */
  arrival?: { at: number; position: number };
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
  /** Its place among the rows of all journals. */
  position: number;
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
  bindings: Binding[];
  actions: Action[];
  /** Datagrams that the server tried to send to a closed port. */
  bounces: { port: number; at: number }[];
  requests: Map<string, Request>;
  files: Map<string, StoredFile>;
  downloads: Download[];
  histories: History[];
  /** When the server was down, or its store was failing or slow. */
  troubles: { from: number; to: number }[];
  /** The number of rows in each table that still has some at the end, affiliations aside. */
  leftOver: Record<string, number>;
}
