/** The client's public vocabulary. Whatever is released here stays, so add to it sparingly. */
import type {
  ExtendedApplicationId,
  FdDisposition,
  Payload,
  SdsDisposition,
  SdsDispositionRequest,
} from '../codec/binary/messages.js';
import type { Position } from '../codec/binary/location.js';
import type { Status } from '../codec/binary/status.js';

export type { Position, Status };

export interface ClientOptions {
  /** The MCData ID, such as `sip:ana@mcdata.example`. */
  user: string;
  /** The SIP core, or the server if there is none: `sip:127.0.0.1:5060`. Requests from other addresses are refused. */
  server: string;
  /** `HOST:PORT` for UDP and TCP, or for TLS if `tls.key` is given. Default: a free port. */
  listen?: string;
  /** The public user identity. Default: `user`. */
  identity?: string;
  /** Send P-Asserted-Identity, for a server with no SIP core that trusts this host. */
  assertIdentity?: boolean;
  /** With it, the client registers with the SIP core and answers its digest challenges. */
  password?: string;
  /** The name that goes with the password: in IMS, the private user identity. Default: the user part of `identity`. */
  digestUser?: string;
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
  /** An SDS with more octets of data goes by the media plane. Default: one that the server refuses as too large. */
  maxSignallingPlane?: number;
  /** Timer TDU1. Default: 120. */
  tdu1Ms?: number;
  /** For each group, the text of each enhanced status by its ID, as the group's document has them. */
  statuses?: ReadonlyMap<string, ReadonlyMap<number, string>>;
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

interface Targets {
  to: string;
  group: string;
  /** A functional alias. One of its holders gets it. */
  toAlias: string;
  /** Users and aliases, as an ad hoc group. Not for files. */
  toAll: readonly string[];
}

/** Exactly one of them. */
type Target = {
  [Name in keyof Targets]: Pick<Targets, Name> & { [Other in Exclude<keyof Targets, Name>]?: undefined };
}[keyof Targets];

export interface Sent extends MessageIds {
  /** The user who holds the alias that it was sent to. */
  holder?: string;
  /** The ID of the ad hoc group that it formed. Further messages can go to it as `group`. */
  adHocGroup?: string;
}

type Outgoing = Target &
  Partial<MessageIds> &
  ApplicationIds & {
    inReplyTo?: string;
    /** The functional alias to act as. The server removes it unless this user holds it. */
    alias?: string;
  };

export type OutgoingMessage = Outgoing & {
  /** Default: no notification is asked for. */
  disposition?: SdsDispositionRequest;
} & (
    | ({ payloads?: undefined } & Partial<Said> & (Pick<Said, 'text'> | Pick<Said, 'status'> | Pick<Said, 'position'>))
    | { payloads: readonly Payload[]; text?: undefined; status?: undefined; position?: undefined }
  );

/** Any of these can go together. */
interface Said {
  text: string;
  /** The ID of an enhanced status, from 0 to 65535. */
  status: number;
  position: Position;
}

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
    /** Send it by INVITE and MSRP, not by HTTP. It then needs no token. */
    mediaPlane?: boolean;
  };

/** An SDS session. What the others send in it arrives as `message` and `notification` events. */
export interface SdsSession {
  /** The other user, unless it is a group's. */
  readonly peer?: string;
  readonly group?: string;
  /** Resolves with the reason. */
  readonly ended: Promise<string>;
  /** Once the session has ended, the SDS goes as a standalone one. */
  send(message: SessionMessage): Promise<MessageIds>;
  close(): void;
}

type Unaddressed<Message> = Message extends unknown ? Omit<Message, keyof Target> : never;

export type SessionMessage = Unaddressed<OutgoingMessage>;

interface Received extends MessageIds, ApplicationIds {
  group?: string;
  /** The functional alias that the sender acts as, and the one by which this user was called. */
  alias?: string;
  calledAlias?: string;
  /** By the clock of whoever made it. */
  sentAt: Date;
}

export interface ReceivedMessage extends Received {
  type: 'message';
  from: string;
  inReplyTo?: string;
  /** Its payloads that are text, a line each. */
  text?: string;
  status?: Status;
  position?: Position;
  payloads: Payload[];
  /** Says that it has been shown. The sender is told if it asked. */
  markRead(): void;
}

/** `name`, `size`, `mediaType` and `description` come from the sender, and are not verified. */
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

/** A member of a group is in an emergency, or no longer is. The same alert may come again, and then still stands. */
export interface EmergencyAlert {
  type: 'alert';
  group: string;
  /** Whose emergency it is. */
  from: string;
  cancelled: boolean;
  cancelledBy?: string;
  alias?: string;
  organisation?: string;
  position?: Position;
}

/** The functional aliases that this user holds, and those asked for that it could take over. */
export interface AliasState {
  activated: string[];
  takeOverPossible: string[];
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
  /** A client that listens for `message` and not for this refuses alerts, with a `warning`. */
  alert: [EmergencyAlert];
  /** The group's controlling function has taken this user's alert, or its cancellation. */
  alertReceipt: [{ group?: string; cancelled: boolean }];
  /** After `activateAliases`: they have changed, perhaps because another user has taken one over. */
  aliases: [AliasState];
  /** Another user has opened a session, which is accepted while something listens for `message`. */
  session: [SdsSession];
  /** Something failed that no call awaits, such as a notification that could not be sent. */
  warning: [Error];
}
