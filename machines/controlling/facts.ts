/** The facts that the adapter gathers for the controlling function. Only the machines decide on them. */
import type { LegStep } from '../vocabulary/leg.js';
import type { Message, Report } from '../vocabulary/message.js';

/** The settings in force when a message was accepted. They stay with it, so that a replay needs no settings. */
export interface Policy {
  /** How long a request is tried, and how long the message is remembered, in milliseconds. */
  delivery: number;
  retention: number;
  reportUndelivered: boolean;
  /** A request that is no longer needed is taken back. Absent in format 1. */
  withdraws?: boolean;
  /** Each disposition of a recipient is relayed once, whatever its Date and time. Absent in format 1. */
  relaysOnce?: boolean;
  /** Absent when notifications are not aggregated. */
  aggregation?: AggregationPolicy;
}

export interface AggregationPolicy {
  TDC1: number;
  perMessage: number;
  maxSize: number;
}

/** A group document (TS 24.481), as it bears on one user and one service. */
export interface GroupFacts {
  /** 200 when the document is at hand; otherwise what the group management server answered. */
  documentStatus: number;
  isDisabled?: boolean;
  isPreconfiguredOnly?: boolean;
  allowsService?: boolean;
  supportsService?: boolean;
  maxSize?: number;
  maxAutoReceiveSize?: number;
  isMember?: boolean;
  mayTransmit?: boolean;
  memberMaxSize?: number;
  isAffiliated?: boolean;
}

export interface FileFacts {
  /** The IWF would control the request, or the one recipient is homed in it. */
  isTowardsIwf: boolean;
  signallingMessages: number;
  payloads: number;
  isFileUrl: boolean;
  /** On the media plane, whether this is the INVITE or the file has followed. The request then holds no URL. */
  media?: 'invitation' | 'transferred';
  /** The key of the file's record, when the URL names a file that is stored here. */
  key?: string;
  senderMayDownload: boolean;
  /** How many FD requests already offer the file, and their total number of recipients. */
  offers?: { requests: number; recipients: number };
  isMandatoryDownload: boolean;
  /** From the Metadata. */
  availableUntil?: number;
  /** How long after the request's own Date and time that is. Absent in format 1. */
  availableFor?: number;
  defaultAvailability: number;
  maxAvailability: number;
}

/** Of a request to an ad hoc group. Its addressees are those participants who may take part. */
export interface AdHocFacts {
  senderMayForm: boolean;
  isSupported: boolean;
  listsOnlyVacantAliases: boolean;
  /** Besides the sender. */
  participants: number;
  maxParticipants: number;
}

/** An SDS or FD request from a participating function. */
export interface RequestArrived {
  type: 'pf.request';
  at: number;
  hasExpectedBodies: boolean;
  requestType?: string;
  message: Message;
  /** The entries of the resource list; for a group, its affiliated members. */
  addressees: string[];
  /** In octets: the size of the payload data, or of the stored file. */
  size: number;
  limits: { oneToOne?: number; autoSend?: number; autoReceive?: number };
  group?: GroupFacts;
  file?: FileFacts;
  adHoc?: AdHocFacts;
  /** Set when the one addressee is a functional alias. */
  calledAlias?: { holder?: string };
  /** These IDs already belong to a message of the other service. */
  areIdsTaken: boolean;
  /** As many requests wait for the one recipient as may. */
  isRecipientFull?: boolean;
  /** How the leg that brought it was set up. */
  steps?: LegStep[];
  policy: Policy;
}

/** A disposition notification from a participating function. */
export interface NotificationArrived {
  type: 'pf.notification';
  at: number;
  hasIcsi: boolean;
  /** The entries of the resource list. */
  addressees: string[];
  report: Omit<Report, 'at'>;
  /** Tells a duplicate from a new notification. */
  digest: string;
  /** The Sender MCData user ID element. */
  claimedSender?: string;
  groupId?: string;
  group?: GroupFacts;
}

/** A notification that the IWF makes for one of its users, for a message that it controls itself. */
export type IwfNotification = Omit<NotificationArrived, 'type' | 'hasIcsi'> & { type: 'iwf.notification' };
