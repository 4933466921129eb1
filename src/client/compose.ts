/** Builds the requests that a user sends: an SDS (6.2.2.1, 9.2.2.2.1) and an FD request (6.2.2.2, 10.2.4.2.1). */
import { basename } from 'node:path';
import type { Service } from '../../machines/vocabulary/message.js';
import { encodeMessage } from '../codec/binary.js';
import type { Message, Payload } from '../codec/messages.js';
import { writeMetadata } from '../codec/metadata.js';
import type { Random } from '../platform/random.js';
import type { ServiceParcel } from '../wire/parcel.js';
import { checked, ClientError } from './error.js';
import { idIn } from './profile.js';
import type { ApplicationIds, MessageIds, OutgoingFile, OutgoingMessage } from './types.js';

/** What an SDS and an FD request have in common, checked. */
export interface Envelope {
  to?: string;
  group?: string;
  clientId: string;
  ids: MessageIds;
  optional: ApplicationIds & { inReplyTo?: string };
}

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

function uuidIn(what: string, text: string): string {
  if (!UUID.test(text)) throw new ClientError('invalid', `${what} must be a UUID, not "${text}"`);
  return text.toLowerCase();
}

export function envelopeOf(outgoing: OutgoingMessage | OutgoingFile, clientId: string, random: Random): Envelope {
  const { to, group, inReplyTo, applicationId, extendedApplicationId } = outgoing;
  if ((to === undefined) === (group === undefined)) throw new ClientError('invalid', 'give either "to" or "group"');
  return {
    ...(group === undefined ? { to: idIn('to', to) } : { group: idIn('group', group) }),
    clientId,
    ids: {
      conversationId: uuidIn('conversationId', outgoing.conversationId ?? random.uuid()),
      messageId: uuidIn('messageId', outgoing.messageId ?? random.uuid()),
    },
    optional: { inReplyTo: inReplyTo && uuidIn('inReplyTo', inReplyTo), applicationId, extendedApplicationId },
  };
}

const encoded = (message: Message): Uint8Array => checked('the message cannot be sent', () => encodeMessage(message));

function addressed(service: Service, { to, group, clientId }: Envelope): Omit<ServiceParcel, 'signalling'> {
  return to === undefined
    ? { service, info: { requestType: `group-${service}`, requestUri: group, clientId } }
    : { service, info: { requestType: `one-to-one-${service}` }, addressees: [to] };
}

function payloadsOf({ text, payloads }: OutgoingMessage): Payload[] {
  if (typeof text === 'string' && !payloads) return [{ contentType: 'TEXT', data: Buffer.from(text) }];
  if (text === undefined && payloads?.length) return [...payloads];
  throw new ClientError('invalid', 'give either "text" or at least one of "payloads"');
}

export function sdsRequest(envelope: Envelope, message: OutgoingMessage, now: number): ServiceParcel {
  const common = { ...envelope.ids, ...envelope.optional, dateTime: Math.floor(now / 1000) };
  return {
    ...addressed('sds', envelope),
    signalling: [encoded({ type: 'SDS_SIGNALLING_PAYLOAD', ...common, dispositionRequest: message.disposition })],
    payloads: [encoded({ type: 'DATA_PAYLOAD', payloads: payloadsOf(message) })],
  };
}

export function fdRequest(
  envelope: Envelope,
  file: OutgoingFile,
  { url, size }: { url: string; size: number },
  now: number,
): ServiceParcel {
  const { path, name = basename(path), mediaType: type, description, availableForMs, mandatory = false } = file;
  // The Metadata counts whole seconds.
  const availableUntil = availableForMs === undefined ? undefined : Math.ceil((now + availableForMs) / 1000) * 1000;
  const signalling = encoded({
    type: 'FD_SIGNALLING_PAYLOAD',
    ...envelope.ids,
    ...envelope.optional,
    dateTime: Math.floor(now / 1000),
    dispositionRequest: 'FILE_DOWNLOAD_COMPLETED_UPDATE',
    mandatoryDownload: mandatory,
    payloads: [{ contentType: 'FILEURL', data: Buffer.from(url) }],
    metadata: writeMetadata({ name, size, type, description, availableUntil }),
  });
  return { ...addressed('fd', envelope), signalling: [signalling] };
}
