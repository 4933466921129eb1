/** An SDS between the gateway's JSON and the bodies of TS 24.282 clause 15. */
import { createHash } from 'node:crypto';
import { decodeMessage, encodeMessage, isProtected, textOf } from '../../codec/binary/binary.js';
import { CodecError } from '../../codec/error.js';
import type { DataPayload, Payload, SdsSignalling } from '../../codec/binary/messages.js';
import { locationPayloads, positionIn } from '../../codec/binary/location.js';
import { statusIn, statusPayload } from '../../codec/binary/status.js';
import { uuid } from '../../codec/binary/values.js';
import type { Bodies } from '../../wire/bodies.js';
import { digestOf } from '../common/content.js';
import { GatewayError } from './errors.js';
import type { Ids, MessageRequest, SdsEvent } from './schemas.js';

const toBase64 = (octets: Uint8Array): string => Buffer.from(octets).toString('base64');

function asJson<Type>({ contentType, data }: { contentType: Type; data: Uint8Array }): {
  contentType: Type;
  data: string;
} {
  return { contentType, data: toBase64(data) };
}

function asOctets<Type>({ contentType, data }: { contentType: Type; data: string }): {
  contentType: Type;
  data: Buffer;
} {
  return { contentType, data: Buffer.from(data, 'base64') };
}

export const isoTime = (seconds: number): string => new Date(seconds * 1000).toISOString().replace('.000', '');

/** A version 5 UUID (RFC 9562) in the Message ID's namespace, so that a repeated request names the same conversation. */
export function conversationOf(messageId: string): string {
  const hash = createHash('sha1').update(uuid.write(messageId, 'Message ID')).update('conversation').digest();
  hash.writeUInt8((hash.readUInt8(6) & 0x0f) | 0x50, 6);
  hash.writeUInt8((hash.readUInt8(8) & 0x3f) | 0x80, 8);
  return uuid.read(hash, 0, 16, 'Conversation ID');
}

function payloadsOf({ text, status, position }: MessageRequest): Payload[] {
  const payloads: Payload[] = [];
  if (text !== undefined) payloads.push({ contentType: 'TEXT', data: Buffer.from(text) });
  if (status !== undefined) payloads.push(statusPayload(status));
  if (position) payloads.push(...locationPayloads(position));
  return payloads;
}

export interface Composed {
  bodies: Bodies;
  /** Covers all that the gateway sent but not the time, so that it tells a duplicate from a new message. */
  digest: string;
  /** Of the payload data. */
  size: number;
}

/** TS 29.582 6.2.2.1, 9.2.2.2.1: what a client would send, with the calling user named and the IWF's PSI asserted. */
export function compose(
  request: MessageRequest,
  ids: Ids,
  iwf: { psi: string; clientId?: string; now: number },
): Composed {
  const { from, to, group, disposition, inReplyTo, applicationId, extendedApplicationId } = request;
  const payloads = request.payloads?.map(asOctets) ?? payloadsOf(request);
  const signallingAt = (dateTime: number): Uint8Array =>
    encode({
      type: 'SDS_SIGNALLING_PAYLOAD',
      dateTime,
      ...ids,
      dispositionRequest: disposition,
      inReplyTo,
      applicationId,
      extendedApplicationId: extendedApplicationId && asOctets(extendedApplicationId),
    });
  const requestType = group === undefined ? 'one-to-one-sds' : 'group-sds';
  const bodies: Bodies = {
    info: { requestType, requestUri: group, callingUserId: from, clientId: iwf.clientId },
    addressees: to === undefined ? undefined : [to],
    signalling: [signallingAt(Math.floor(iwf.now / 1000))],
    payloads: [encode({ type: 'DATA_PAYLOAD', payloads })],
    identity: `<${iwf.psi}>`,
  };
  const parties = Buffer.from(JSON.stringify([from, to, group]));
  return {
    bodies,
    digest: digestOf({ ...bodies, signalling: [parties, signallingAt(0)] }),
    size: payloads.reduce((sum, { data }) => sum + data.length, 0),
  };
}

function encode(message: SdsSignalling | DataPayload): Uint8Array {
  try {
    return encodeMessage(message);
  } catch (error) {
    if (!(error instanceof CodecError)) throw error;
    throw new GatewayError(error.kind === 'tooLarge' ? 'tooLarge' : 'cannotBeEncoded', error.message);
  }
}

/** Undefined when the whole message is protected. */
function dataIn({ payloads: [body] = [] }: Bodies): DataPayload | undefined {
  return body && !isProtected(body) ? (decodeMessage(body) as DataPayload) : undefined;
}

/** What a radio would show: the payloads that are text, one a line. */
export function textIn(bodies: Bodies): string | undefined {
  const texts = dataIn(bodies)?.payloads.flatMap((payload) => textOf(payload) ?? []) ?? [];
  return texts.length > 0 ? texts.join('\n') : undefined;
}

export type SdsContent = Omit<
  SdsEvent,
  'cursor' | 'type' | 'from' | 'to' | 'group' | 'talkgroup' | 'disposition' | keyof Ids
>;

export function contentIn(bodies: Bodies): SdsContent {
  const {
    signalling: [signalling = new Uint8Array()],
    payloads: [body] = [],
    keys,
  } = bodies;
  const { dateTime, inReplyTo, applicationId, extendedApplicationId } = decodeMessage(signalling) as SdsSignalling;
  const data = dataIn(bodies);
  return {
    dateTime: isoTime(dateTime),
    text: textIn(bodies),
    status: data && statusIn(data.payloads)?.id,
    position: data && positionIn(data.payloads),
    payloads: data?.payloads.map(asJson),
    protectedPayload: body && (!data || data.securedPayloads) && toBase64(body),
    keys: keys?.map(toBase64),
    inReplyTo,
    applicationId,
    extendedApplicationId: extendedApplicationId && asJson(extendedApplicationId),
  };
}
