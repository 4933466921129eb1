/** What the adapter finds out for the controlling function. It reports; the machines judge. */
import type { Message, Report } from '../vocabulary/message.js';

/** The settings in force when a message was accepted. They stay with it, so that a replay needs no settings. */
export interface Policy {
  /** How long a request is tried, and how long the message is remembered, in milliseconds. */
  delivery: number;
  retention: number;
  reportUndelivered: boolean;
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
  /** The key of the file's record, when the URL names a file that is stored here. */
  key?: string;
  senderMayDownload: boolean;
  /** The requests that hold the file already, and their recipients added up. */
  offers?: { requests: number; recipients: number };
  isMandatoryDownload: boolean;
  /** From the Metadata. */
  availableUntil?: number;
  defaultAvailability: number;
  maxAvailability: number;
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
  /** Of the payload data, or of the stored file. */
  size: number;
  limits: { oneToOne?: number; autoSend?: number; autoReceive?: number };
  group?: GroupFacts;
  file?: FileFacts;
  /** These IDs already belong to a message of the other service. */
  areIdsTaken: boolean;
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
  /** Tells a repeat from another notification. */
  digest: string;
  /** The Sender MCData user ID element. */
  claimedSender?: string;
  groupId?: string;
  group?: GroupFacts;
}

/** A notification that the IWF makes for one of its users, for a message that it controls itself. */
export type IwfNotification = Omit<NotificationArrived, 'type' | 'hasIcsi'> & { type: 'iwf.notification' };
