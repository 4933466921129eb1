/** What the machines put on the LMR gateway's feed. The message's IDs are in the record's key, and no item has content but an alert's position. */
import type { Disposition, DispositionRequest, Message } from './message.js';

export type SdsItem = { type: 'sds'; to: string; message: Message; owes?: DispositionRequest; talkgroup?: number };

export type NotificationItem = {
  type: 'notification';
  /** An aggregate need not say who reported. */
  from?: string;
  to: string;
  group?: string;
  disposition: Disposition;
  /** Seconds since 1970, by the notifier's clock. */
  dateTime: number;
};

/** The controlling function's final answer. */
export type FinalAnswer = { status: number; reason?: string };

export type AnswerItem = FinalAnswer & {
  type: 'answer';
  /** The LMR user whose request was answered. */
  to: string;
  /** Present when that request was a notification. */
  disposition?: Disposition;
};

export type AlertItem = {
  type: 'alert';
  /** The user who is in an emergency, whoever cancels it. */
  from: string;
  to: string;
  group: string;
  cancelled: boolean;
  position?: { latitude: number; longitude: number };
};

export type FeedItem = AlertItem | SdsItem | NotificationItem | AnswerItem;
