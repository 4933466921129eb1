/** Builds the bodies of what the machines ask to have sent, from the stored content of the message. */
import type { Message, Report } from '../../../machines/vocabulary/message.js';
import type { RequestOf } from '../../../machines/vocabulary/requests.js';
import { decodeMessage, withMandatoryDownload, withSender } from '../../codec/binary/binary.js';
import { merged } from '../../platform/merged.js';
import { makeNotification, type Echoed } from '../../wire/notifications.js';
import type { Bodies, McdataRequest } from '../../wire/bodies.js';

/** Reads the message's content. Most notifications are relayed without it. */
export type Original = () => Promise<Bodies>;

const asserting = (psi: string): string => `<${psi}>`;

async function echoed(original: Original): Promise<Echoed> {
  const [signalling = new Uint8Array()] = (await original()).signalling;
  return decodeMessage(signalling) as Echoed;
}

async function octetsOf({ octets, disposition, at }: Report, original: Original, sender?: string): Promise<Uint8Array> {
  return octets ?? makeNotification(await echoed(original), { disposition, at, sender });
}

/** 9.2.2.4.1 steps 4, 5 and 7; 10.2.4.4.1. */
export function copyFor(
  to: string,
  { message, addMandatoryDownload }: RequestOf<'message'>,
  original: Bodies,
): McdataRequest {
  const { info, signalling, payloads, keys, identity, passedOn, media } = original;
  return {
    service: message.service,
    info: merged(info, {
      clientId: undefined,
      requestUri: to,
      callingUserId: message.sender,
      callingGroupId: message.group,
      controllerPsi: message.controller,
      calledAlias: original.calledAliases?.find(([user]) => user === to)?.[1] ?? info?.calledAlias,
      requestedPriority: undefined,
      usedPriority: info?.requestedPriority ?? info?.usedPriority,
    }),
    signalling: addMandatoryDownload ? signalling.map(withMandatoryDownload) : signalling,
    payloads,
    keys,
    identity,
    passedOn,
    media,
  };
}

/** 12.2.3 steps 13 to 16: one signalling part for each notification, as it arrived. */
export async function notificationsFor(
  { message, reports, isAggregate }: RequestOf<'notifications'>,
  original: Original,
  addSenderId: boolean,
): Promise<McdataRequest> {
  const signalling: Uint8Array[] = [];
  for (const report of reports) {
    const octets = await octetsOf(report, original, report.from);
    signalling.push(addSenderId ? withSender(octets, report.from) : octets);
  }
  const [first] = reports;
  const callingUserId = reports.every(({ from }) => from === first?.from) ? first?.from : undefined;
  return {
    service: message.service,
    info: { requestUri: message.sender, callingUserId, callingGroupId: message.group },
    signalling,
    identity: (isAggregate ? undefined : first?.identity) ?? asserting(message.controller),
    passedOn: isAggregate ? undefined : first?.passedOn,
    media: message.session === undefined ? undefined : { attributes: [], session: message.session },
  };
}

/** 12.4.2.1 and 12.4.2.2. */
export async function expiryFor(
  to: string,
  { message, at }: RequestOf<'fileExpired'>,
  original: Original,
): Promise<McdataRequest> {
  const disposition = 'FILE_EXPIRED_UNAVAILABLE_TO_DOWNLOAD';
  return {
    service: 'fd',
    info: { requestType: 'notify', requestUri: to, callingGroupId: message.group },
    signalling: [makeNotification(await echoed(original), { disposition, at })],
    identity: asserting(message.controller),
  };
}

/** 10.2.1.3. */
export function storageAddressFor(
  to: string,
  { controller, group }: RequestOf<'storageAddress'>,
  url: string,
): McdataRequest {
  return {
    service: 'fd',
    info: { requestType: 'msf-disc-res', requestUri: to, callingGroupId: group, controllerPsi: url },
    signalling: [],
    identity: asserting(controller),
  };
}

/** 12.2.2.1 steps 7 to 15; TS 29.582 12.2.1.2. */
export async function reportOn(message: Message, report: Report, original: Original): Promise<McdataRequest> {
  // TS 29.582 15.1.5 has no Sender element, but in a group's aggregate nothing else says who reported.
  const sender = message.group === undefined ? undefined : report.from;
  return {
    service: message.service,
    info: { callingUserId: report.from, callingGroupId: message.group, controllerPsi: message.controller },
    addressees: [message.sender],
    signalling: [await octetsOf(report, original, sender)],
    identity: report.identity,
    passedOn: report.passedOn,
  };
}
