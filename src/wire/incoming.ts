/** Tells MESSAGE requests apart by their bodies (TS 24.282 6.3.1.1). */
import type { Service } from '../../machines/vocabulary/message.js';
import { decodeMessage, payloadSize } from '../codec/binary/binary.js';
import { malformed } from '../codec/error.js';
import type {
  FdNetworkNotification,
  FdNotification,
  FdSignalling,
  Message,
  SdsNotification,
  SdsSignalling,
} from '../codec/binary/messages.js';
import { merged } from '../platform/merged.js';
import type { Bodies, McdataRequest } from './bodies.js';

export type Notification = SdsNotification | FdNotification;

interface Classified extends McdataRequest {
  /** The services whose ICSI stands in Accept-Contact. */
  askedFor: () => readonly Service[];
}

/** An SDS or FD request, or what claims to be one. `messages` are its signalling messages of that service. */
export interface IncomingRequest extends Classified {
  kind: 'request';
  messages: (SdsSignalling | FdSignalling)[];
  /** Of the SDS payload data. */
  size: number;
}

/** `messages` has one entry for each of `signalling`. */
export interface IncomingNotifications extends Classified {
  kind: 'notifications';
  messages: [Notification, ...Notification[]];
}

export type Incoming =
  | IncomingRequest
  | IncomingNotifications
  | (Classified & { kind: 'networkNotification'; message: FdNetworkNotification })
  | (Classified & { kind: 'discovery' })
  | (Classified & { kind: 'storageAddress' });

const SIGNALLING_TYPE = { sds: 'SDS_SIGNALLING_PAYLOAD', fd: 'FD_SIGNALLING_PAYLOAD' } as const;

/** Throws a CodecError if a binary part cannot be read, or is protected signalling. */
export function classify(bodies: Bodies, askedFor: () => readonly Service[]): Incoming {
  const decoded = bodies.signalling.map(decodeMessage);
  const [first] = decoded;
  const requestType = bodies.info?.requestType;
  if (first?.type === 'SDS_NOTIFICATION' || first?.type === 'FD_NOTIFICATION') {
    const later = decoded.slice(1).filter((each): each is Notification => each.type === first.type);
    if (later.length < decoded.length - 1) throw malformed('notifications are mixed with other signalling messages');
    const messages: IncomingNotifications['messages'] = [first, ...later];
    return merged(bodies, { askedFor, kind: 'notifications', service: serviceOf(first), messages });
  }
  if (first?.type === 'FD_NETWORK_NOTIFICATION') {
    return { ...bodies, askedFor, kind: 'networkNotification', service: 'fd', message: first };
  }
  if (requestType === 'msf-disc-req') return { ...bodies, askedFor, kind: 'discovery', service: 'fd' };
  if (requestType === 'msf-disc-res') return { ...bodies, askedFor, kind: 'storageAddress', service: 'fd' };

  const service = serviceNamed(requestType) ?? (first ? serviceOf(first) : askedFor()[0]) ?? 'sds';
  const messages = decoded.filter(
    (each): each is SdsSignalling | FdSignalling => each.type === SIGNALLING_TYPE[service],
  );
  const size = bodies.payloads?.reduce((sum, payload) => sum + payloadSize(payload), 0) ?? 0;
  return merged(bodies, { askedFor, kind: 'request', service, messages, size });
}

const serviceOf = ({ type }: Message): Service => (type.startsWith('FD_') ? 'fd' : 'sds');

function serviceNamed(requestType = ''): Service | undefined {
  if (/-sds(?:-session)?$/.test(requestType)) return 'sds';
  return requestType.endsWith('-fd') ? 'fd' : undefined;
}

/** 9.2.2.4.2 step 2 and 10.2.4.4.2 step 3. An FD request's count of messages has a warning of its own. */
export function hasExpectedBodies({ service, info, signalling, payloads, messages, live }: IncomingRequest): boolean {
  if (live?.isInvitation && service === 'sds') return info !== undefined;
  if (!info || signalling.length === 0) return false;
  return service === 'fd' || (signalling.length === 1 && messages.length === 1 && payloads?.length === 1);
}

export const isToGroup = ({ info }: Bodies): boolean => info?.requestType?.startsWith('group-') ?? false;
