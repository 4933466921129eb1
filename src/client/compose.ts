/** Builds the requests that a user sends: an SDS (6.2.2.1, 9.2.2.2.1) and an FD request (6.2.2.2, 10.2.4.2.1). */
import { basename } from 'node:path';
import type { Service } from '../../machines/vocabulary/message.js';
import { encodeMessage } from '../codec/binary/binary.js';
import type { FdSignalling, Message, Payload } from '../codec/binary/messages.js';
import { writeMetadata } from '../codec/documents/metadata.js';
import type { Random } from '../platform/random.js';
import type { McdataRequest } from '../wire/bodies.js';
import { SESSION_SUFFIX } from '../wire/mediaPlane/invitation.js';
import { checked, ClientError } from './error.js';
import { idIn } from './profile.js';
import type { ApplicationIds, MessageIds, OutgoingFile, OutgoingMessage } from './types.js';
import { locationPayloads } from '../codec/binary/location.js';
import { statusPayload } from '../codec/binary/status.js';

/** What an SDS and an FD request have in common, checked. */
export interface Envelope {
  to?: string;
  group?: string;
  isToAlias?: boolean;
  toAll?: string[];
  alias?: string;
  clientId: string;
  ids: MessageIds;
  optional: ApplicationIds & { inReplyTo?: string };
}

type Addressing = Pick<
  OutgoingFile,
  'to' | 'group' | 'toAlias' | 'toAll' | 'alias' | 'inReplyTo' | keyof MessageIds | keyof ApplicationIds
>;

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

function uuidIn(what: string, text: string): string {
  if (!UUID.test(text)) throw new ClientError('invalid', `${what} must be a UUID, not "${text}"`);
  return text.toLowerCase();
}

export function envelopeOf(outgoing: Addressing, clientId: string, random: Random): Envelope {
  const { to, group, toAlias, toAll, alias, inReplyTo, applicationId, extendedApplicationId } = outgoing;
  if ([to, group, toAlias, toAll].filter((target) => target !== undefined).length !== 1) {
    throw new ClientError('invalid', 'give either "to" or "group", or else "toAlias" or "toAll"');
  }
  if (toAll !== undefined && (!Array.isArray(toAll) || 'path' in outgoing)) {
    throw new ClientError('invalid', '"toAll" takes a list, and an ad hoc group takes no files');
  }
  const idOf = (what: string, given: unknown): string | undefined => (given === undefined ? given : idIn(what, given));
  return {
    to: idOf('to', to) ?? idOf('toAlias', toAlias),
    group: idOf('group', group),
    isToAlias: toAlias !== undefined || undefined,
    toAll: toAll?.map((id) => idIn('each of toAll', id)),
    alias: idOf('alias', alias),
    clientId,
    ids: {
      conversationId: uuidIn('conversationId', outgoing.conversationId ?? random.uuid()),
      messageId: uuidIn('messageId', outgoing.messageId ?? random.uuid()),
    },
    optional: { inReplyTo: inReplyTo && uuidIn('inReplyTo', inReplyTo), applicationId, extendedApplicationId },
  };
}

const encoded = (message: Message): Uint8Array => checked('the message cannot be sent', () => encodeMessage(message));

function addressed(service: Service, envelope: Envelope): Omit<McdataRequest, 'signalling'> {
  const { to, group, isToAlias, toAll, alias, clientId } = envelope;
  if (toAll) return { service, info: { requestType: 'ad-hoc-group-sds', clientId, alias }, addressees: toAll };
  return to === undefined
    ? { service, info: { requestType: `group-${service}`, requestUri: group, clientId, alias } }
    : { service, info: { requestType: `one-to-one-${service}`, isToAlias, alias }, addressees: [to] };
}

function payloadsOf({ text, status, position, payloads }: OutgoingMessage): Payload[] {
  const said = checked('the message cannot be sent', (): Payload[] => [
    ...(status === undefined ? [] : [statusPayload(status)]),
    ...(typeof text === 'string' ? [{ contentType: 'TEXT', data: Buffer.from(text) } as const] : []),
    ...(position === undefined ? [] : locationPayloads(position)),
  ]);
  if (said.length > 0 && !payloads) return said;
  if (said.length === 0 && text === undefined && payloads?.length) return [...payloads];
  throw new ClientError(
    'invalid',
    'give either "text" or at least one of "payloads"; "status" and "position" count as text',
  );
}

export function sdsRequest(envelope: Envelope, message: OutgoingMessage, now: number): McdataRequest {
  const common = { ...envelope.ids, ...envelope.optional, dateTime: Math.floor(now / 1000) };
  return {
    ...addressed('sds', envelope),
    signalling: [encoded({ type: 'SDS_SIGNALLING_PAYLOAD', ...common, dispositionRequest: message.disposition })],
    payloads: [encoded({ type: 'DATA_PAYLOAD', payloads: payloadsOf(message) })],
  };
}

/** 9.2.4.2.3. */
export function sessionRequest(envelope: Envelope): McdataRequest {
  const { info, ...rest } = addressed('sds', envelope);
  return { ...rest, info: { ...info, requestType: `${info?.requestType}${SESSION_SUFFIX}` }, signalling: [] };
}

/** 10.2.5.2.3: the SDP describes the file, and the signalling holds no URL. */
export function fdInvitation(envelope: Envelope, file: OutgoingFile, size: number, now: number): McdataRequest {
  const { path, name = basename(path), mediaType: type, description, availableForMs, mandatory = false } = file;
  const signalling = encoded({
    ...fdSignalling(envelope, mandatory, now),
    payloads: [],
    metadata:
      availableForMs === undefined ? undefined : writeMetadata({ availableUntil: secondAfter(now + availableForMs) }),
  });
  const attributes = [writeMetadata({ name, size, type }).trim(), `file-transfer-id:${envelope.ids.messageId}`];
  if (description) attributes.push(`file-description:${description}`);
  return { ...addressed('fd', envelope), signalling: [signalling], media: { attributes } };
}

/** The Metadata counts whole seconds. */
const secondAfter = (ms: number): number => Math.ceil(ms / 1000) * 1000;

const fdSignalling = (
  { ids, optional }: Envelope,
  mandatoryDownload: boolean,
  now: number,
): Omit<FdSignalling, 'payloads'> => ({
  type: 'FD_SIGNALLING_PAYLOAD',
  ...ids,
  ...optional,
  dateTime: Math.floor(now / 1000),
  dispositionRequest: 'FILE_DOWNLOAD_COMPLETED_UPDATE',
  mandatoryDownload,
});

export function fdRequest(
  envelope: Envelope,
  file: OutgoingFile,
  { url, size }: { url: string; size: number },
  now: number,
): McdataRequest {
  const { path, name = basename(path), mediaType: type, description, availableForMs, mandatory = false } = file;
  const availableUntil = availableForMs === undefined ? undefined : secondAfter(now + availableForMs);
  const signalling = encoded({
    ...fdSignalling(envelope, mandatory, now),
    payloads: [{ contentType: 'FILEURL', data: Buffer.from(url) }],
    metadata: writeMetadata({ name, size, type, description, availableUntil }),
  });
  return { ...addressed('fd', envelope), signalling: [signalling] };
}
