import type { Message, Report } from './message.js';
import type { Dialog, Topic } from './subscription.js';
import type { AlertRequest } from './alert.js';

/** What a machine can ask to have sent. The adapters build the octets, and find the way, when it leaves. */
export type Request =
  /** 9.2.2.4.1, 10.2.4.4.1: the SDS or FD request, to one recipient. */
  | { kind: 'message'; message: Message; addMandatoryDownload?: boolean }
  /** 12.2.3: notifications, to the sender of the message. */
  | { kind: 'notifications'; message: Message; reports: Report[]; isAggregate: boolean }
  /** 12.4.2: FD NETWORK NOTIFICATION, to one recipient. */
  | { kind: 'fileExpired'; message: Message; at: number }
  /** 9.2.2.3.1: an SDS that starts in the IWF, to its controlling function. */
  | { kind: 'submission'; message: Message }
  /** 12.2.2.1, 312.2.2.1: one recipient's notification, to the message's controlling function. */
  | { kind: 'report'; message: Message; report: Report }
  | AlertRequest
  /** 10.2.1.3: the address of the media storage function, to the user who asked. */
  | { kind: 'storageAddress'; controller: string; group?: string }
  /** 8.3.2.6: one user's clients in one group, to the partner that owns it. None, to leave. */
  | { kind: 'affiliation'; user: string; group: string; clients: string[]; ifMatch?: string }
  /** 8.3.2.7: to the partner that owns a group, to hear of one user's affiliation to it. */
  | { kind: 'subscription'; user: string; group: string; since: number }
  /** 8.3.2.5, 8.3.3.5: the affiliations as they are when it leaves, to a subscriber. */
  | { kind: 'notify'; dialog: Dialog; topic: Topic; cseq: number; pId?: string; endReason?: string }
  /** To groups that are controlled here: look at this user's record again. */
  | { kind: 'updateGroups'; groups: string[] }
  /** To a stored file: this message, which would have held it until then, no longer does. */
  | { kind: 'releaseFile'; until: number }
  /** To a stored file: remove its octets. */
  | { kind: 'deleteFile' };

export type RequestOf<Kind extends Request['kind']> = Extract<Request, { kind: Kind }>;

/** One logical request to one party. It keeps its Call-ID through every try. */
export interface Delivery {
  /** The instance that asked for it, and that is told how it ended. */
  owner: string;
  to: string;
  request: Request;
  giveUpAt: number;
  callId: string;
  /** Counts from 1. */
  attempt: number;
}

/** A `giveUpAt` for what must happen however long it takes. */
export const NEVER = Number.MAX_SAFE_INTEGER;

/** From the 2xx to a PUBLISH or SUBSCRIBE that is granted for less time than was asked. */
export interface Grant {
  seconds: number;
  entityTag?: string;
}

/** How a request ended, as its owner hears it. A timeout reads as 408 and a transport error as 503 (RFC 3261 8.1.3.1). */
export type SendEnded =
  | { type: 'send.reached'; at: number; to: string; kind: Request['kind']; status: number; grant?: Grant }
  | { type: 'send.abandoned'; at: number; to: string; request: Request; status: number; reason: string }
  | { type: 'send.withdrawn'; at: number; to: string; kind: Request['kind'] };
