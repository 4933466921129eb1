/** The client's public vocabulary. Whatever is released here stays, so add to it sparingly. */
import type {
  ExtendedApplicationId,
  FdDisposition,
  Payload,
  SdsDisposition,
  SdsDispositionRequest,
} from '../codec/messages.js';

export interface ClientOptions {
  /** The MCData ID, such as `sip:ana@mcdata.example`. */
  user: string;
  /** The SIP core, or the server where there is none: `sip:127.0.0.1:5060`. Only its address is believed. */
  server: string;
  /** `HOST:PORT` for UDP and TCP, or for TLS if `tls.key` is given. Default: a free port. */
  listen?: string;
  /** The public user identity. Default: `user`. */
  identity?: string;
  /** Send P-Asserted-Identity, for a server with no SIP core that trusts this host. */
  assertIdentity?: boolean;
  /** With it, the client registers with the SIP core and answers its digest challenges. */
  password?: string;
  /** Of the participating function. Default: `sip:mcdata@` and the domain of `user`. */
  psi?: string;
  /** The access token, for files and service authorisation. */
  token?: string;
  /** Pass service authorisation at `start`, and log off at `close`. */
  authorise?: boolean;
  /** The MCData client ID. Default: one that stays the same for this user, host and port. */
  clientId?: string;
  /** The upload URL of the media storage function. Default: discovered. */
  storage?: string;
  /** Origins of partners' storage, from which files may be downloaded with the token too. */
  partnerStorage?: readonly string[];
  /** PEM. `ca` verifies the server and the storage. */
  tls?: { key?: string; cert?: string; ca?: string };
  /** Timer TDU1. Default: 120. */
  tdu1Ms?: number;
}

/** Both are UUIDs. */
export interface MessageIds {
  conversationId: string;
  messageId: string;
}

export interface ApplicationIds {
  /** 0 to 255. */
  applicationId?: number;
  extendedApplicationId?: ExtendedApplicationId;
}

type Target = { to: string; group?: undefined } | { group: string; to?: undefined };

type Outgoing = Target & Partial<MessageIds> & ApplicationIds & { inReplyTo?: string };

export type OutgoingMessage = Outgoing & {
  /** Default: no notification is asked for. */
  disposition?: SdsDispositionRequest;
} & ({ text: string; payloads?: undefined } | { payloads: readonly Payload[]; text?: undefined });

export interface TransferOptions {
  onProgress?(octets: number, total: number | undefined): void;
  signal?: AbortSignal;
}

export type OutgoingFile = Outgoing &
  TransferOptions & {
    path: string;
    /** Default: the last part of `path`. */
    name?: string;
    mediaType?: string;
    description?: string;
    /** Counted from the end of the upload. Default: the server's policy. */
    availableForMs?: number;
    /** Recipients are to download it without being asked. */
    mandatory?: boolean;
  };

interface Received extends MessageIds, ApplicationIds {
  group?: string;
  /** By the clock of whoever made it. */
  sentAt: Date;
}

export interface ReceivedMessage extends Received {
  type: 'message';
  from: string;
  inReplyTo?: string;
  /** Its payloads that are text, a line each. */
  text?: string;
  payloads: Payload[];
  /** Says that it has been shown. The sender is told if it asked. */
  markRead(): void;
}

/** `name`, `size`, `mediaType` and `description` are the sender's word. */
export interface FileOffer extends Received {
  type: 'file';
  from: string;
  inReplyTo?: string;
  name?: string;
  size?: number;
  mediaType?: string;
  description?: string;
  /** The sender has been told that it is accepted, so `reject` and `defer` do nothing. */
  mandatory: boolean;
  /** Accepts the file and saves it in `folder` under a name that is free. Resolves to its path. */
  download(folder: string, options?: TransferOptions): Promise<string>;
  reject(): void;
  defer(): void;
}

/** A file that was offered can no longer be downloaded. */
export interface FileUnavailable extends Received {
  type: 'fileUnavailable';
  reason: 'expired' | 'deleted';
}

/** What became of something that this user sent. */
export interface DispositionNotification extends Received {
  type: 'notification';
  /** Missing if it came in an aggregate and does not name its sender. */
  from?: string;
  disposition: SdsDisposition | FdDisposition;
  /** How many notifications its SIP request carried. */
  batchSize: number;
}

/** While nothing listens for a `message`, `file`, `fileUnavailable` or `application`, the server is told to try later. */
export interface ClientEvents {
  message: [ReceivedMessage];
  file: [FileOffer];
  fileUnavailable: [FileUnavailable];
  /** Any of the three above that names an application, and so is not for the user's eyes. */
  application: [ReceivedMessage | FileOffer | FileUnavailable];
  /** Never before the call that sent the message has resolved. */
  notification: [DispositionNotification];
  /** Something failed that no call awaits, such as a notification that could not be sent. */
  warning: [Error];
}
