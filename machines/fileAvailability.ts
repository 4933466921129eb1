/**
 * The controlling function for one FD request (TS 24.282 10.2.4.4, 10.2.5.4): its checks, the copy to each
 * recipient, their notifications (12.2.3), and the life of the file until TDC2 expires (12.4).
 */
import { assign, emit, enqueueActions } from 'xstate';
import type { FileFacts } from './controlling/facts.js';
import { fdGroupChecks } from './controlling/groupChecks.js';
import { recipientsOf, requestOf, type Relay, type RelayContext } from './controlling/guards.js';
import {
  cancelling,
  correlation,
  fromRecipient,
  GO_TO_HOLDER,
  IDS_IN_USE,
  NOTHING_YET,
  RECIPIENT_IS_FULL,
  relay,
  requestAgain,
  resending,
  sipNotificationChecks,
  uncorrelated,
} from './controlling/relay.js';
import { amend, everyoneOn, recipientOf, type Recipient } from './controlling/roster.js';
import { eventOf } from './vocabulary/events.js';
import { because, exceeds, failIf, NO_FD_IN_IWF, refuseIf, warning } from './vocabulary/refusals.js';
import { NEVER } from './vocabulary/requests.js';

/** A file's record lists every FD request that offers it, with its recipients. These limits bound the record's size. */
export const MOST_OFFERS = { requests: 10_000, recipients: 250_000 } as const;

function fileFacts(args: Relay): FileFacts {
  const { file } = requestOf(args);
  if (!file) throw new Error('an FD request came without the facts of its file');
  return file;
}

/** The checks of an INVITE run before there is a file, and keep nothing. */
const isInvitation = (args: Relay): boolean => fileFacts(args).media === 'invitation';

function fileOf({ file }: RelayContext): NonNullable<RelayContext['file']> {
  if (!file) throw new Error('fileAvailability holds no file');
  return file;
}

/** A time that has already passed comes from a slow clock, so the length that the sender meant counts from now. */
function availabilityAskedFor(
  { availableUntil, availableFor = 0, defaultAvailability }: FileFacts,
  at: number,
): number {
  if (availableUntil === undefined) return defaultAvailability;
  return availableUntil > at ? availableUntil - at : Math.max(0, availableFor);
}

const everyRecipient = ({ roster }: RelayContext): string[] => everyoneOn(roster).map(({ id }) => id);

const gotRequest = ({ status, reports }: Recipient): boolean =>
  reports !== undefined || (status !== undefined && status < 300);

export const fileAvailability = relay
  .extend({
    guards: {
      isTowardsIwf: (args) => fileFacts(args).isTowardsIwf,
      lacksSingleSignalling: (args) => fileFacts(args).signallingMessages !== 1,
      lacksSinglePayload: (args) => !fileFacts(args).media && fileFacts(args).payloads !== 1,
      payloadIsNotFileUrl: (args) => !fileFacts(args).media && !fileFacts(args).isFileUrl,
      fileIsNotStoredHere: (args) => !isInvitation(args) && fileFacts(args).key === undefined,
      senderMayNotOfferFile: (args) => !isInvitation(args) && !fileFacts(args).senderMayDownload,
      exceedsGroupSizeOnMediaPlane: (args) =>
        fileFacts(args).media !== undefined && exceeds(requestOf(args).size, requestOf(args).group?.maxSize),
      fileIsOfferedTooOften: (args) => {
        const { requests = 0, recipients = 0 } = fileFacts(args).offers ?? {};
        const inAll = recipients + recipientsOf(requestOf(args)).length;
        return requests > 0 && (requests >= MOST_OFFERS.requests || inAll > MOST_OFFERS.recipients);
      },
      isForAutomaticReceipt: (args) => {
        const { size, group, limits } = requestOf(args);
        const threshold = group ? group.maxAutoReceiveSize : limits.autoReceive;
        return !fileFacts(args).isMandatoryDownload && threshold !== undefined && size <= threshold;
      },
      haveAllRejected: ({ context: { roster } }) =>
        roster.unsettled === 0 &&
        everyoneOn(roster).every(({ reports }) => reports?.at(-1)?.disposition === 'FILE_DOWNLOAD_REQUEST_REJECTED'),
      isAboutRequest: ({ event }) =>
        (event.type === 'send.reached' ? event.kind : eventOf(event, 'send.abandoned').request.kind) === 'message',
      wasLastUnsettled: ({ context: { roster }, event }) => {
        const { request, to } = eventOf(event, 'send.abandoned');
        return request.kind === 'message' && roster.unsettled === 1 && !recipientOf(roster, to)?.isSettled;
      },
      isFirstDownload: ({ context, event }) => {
        const recipient = recipientOf(context.roster, eventOf(event, 'file.downloaded').by);
        return recipient !== undefined && !recipient.hasDownloaded;
      },
    },
    delays: {
      TDC2: ({ context, event }) => fileOf(context).expiresAt - event.at,
      retention: ({ context, event }) => Math.max(0, fileOf(context).forgetAt - event.at),
    },
    actions: {
      setAvailability: assign({
        file: (args) => {
          const { at, policy } = requestOf(args);
          const { key = '', maxAvailability } = fileFacts(args);
          const expiresAt = at + Math.min(availabilityAskedFor(fileFacts(args), at), maxAvailability);
          // A notification may still be on its way when the file expires.
          return { key, expiresAt, forgetAt: Math.max(at + policy.retention, expiresAt + policy.delivery) };
        },
      }),
      holdFile: emit(({ context }) => ({
        type: 'tell',
        key: fileOf(context).key,
        instance: 'storedFile',
        event: {
          type: 'cf.hold',
          until: fileOf(context).expiresAt,
          recipients: everyRecipient(context),
          ...(context.policy.withdraws && context.message.group !== undefined && { groupId: context.message.group }),
        },
      })),
      sendToRecipients: emit(({ context, event }, { mandatory }: { mandatory: boolean }) => ({
        type: 'send',
        to: everyRecipient(context),
        request: { kind: 'message', message: context.message, addMandatoryDownload: mandatory },
        giveUpAt: event.at + context.policy.delivery,
      })),
      noteDownload: assign({
        roster: ({ context, event }) =>
          amend(context.roster, eventOf(event, 'file.downloaded').by, { hasDownloaded: true }),
      }),
      withdrawRequests: enqueueActions(({ context: { policy, roster }, enqueue }) => {
        if (!policy.withdraws || roster.owed === 0) return;
        const owed = everyoneOn(roster).filter(({ status }) => status === undefined);
        enqueue.emit({ type: 'recall', to: owed.map(({ id }) => id), kind: 'message' });
      }),
      notifyThoseWithoutFile: emit(({ context: { message, policy, roster }, event }) => ({
        type: 'send',
        to: everyoneOn(roster)
          .filter((each) => !each.hasDownloaded && (!policy.withdraws || gotRequest(each)))
          .map(({ id }) => id),
        request: { kind: 'fileExpired', message, at: event.at },
        giveUpAt: event.at + policy.delivery,
      })),
      releaseFile: emit(({ context }) => ({
        type: 'send',
        to: [fileOf(context).key],
        request: { kind: 'releaseFile', until: fileOf(context).expiresAt },
        giveUpAt: NEVER,
      })),
    },
  })
  .createMachine({
    id: 'fileAvailability',
    version: '1',
    description: 'TS 24.282 10.2.4.4, 12.2.3, 12.4: the controlling function offers a file until TDC2 expires',
    context: NOTHING_YET,
    initial: 'idle',
    states: {
      idle: {
        on: {
          'pf.request': [
            failIf('isTowardsIwf', '312.1', NO_FD_IN_IWF),
            failIf('lacksExpectedBodies', '10.2.4.4.2 3', warning(199)),
            failIf('lacksSingleSignalling', '10.2.4.4.2 5', warning(209)),
            failIf('lacksSinglePayload', '10.2.4.4.2 6', warning(210)),
            failIf('payloadIsNotFileUrl', '10.2.4.4.2 7a', warning(211)),
            failIf('fileIsNotStoredHere', '10.2.4.4.2 7b', warning(212)),
            failIf('namesNoSender', '10.2.4.4.2 12c', because(403, 'mcdata-info names no calling user')),
            // The same answer as for a missing file, so that the sender cannot learn that it exists.
            failIf('senderMayNotOfferFile', '10.2.4.4.2 7b', warning(212)),
            failIf(
              'fileIsOfferedTooOften',
              'a limit',
              because(403, 'too many requests hold this file; upload it again'),
            ),
            failIf('idsAreTaken', '15.2.10', IDS_IN_USE),
            { guard: 'isOneToOne', description: '10.2.4.4.2 10', target: 'checkingOneToOne' },
            { guard: 'isToGroup', description: '10.2.4.4.2 12', target: 'checkingGroup' },
            failIf('otherwise', '10.2.4.4.2 10, 12', because(403, 'request-type is not one-to-one-fd or group-fd')),
          ],
          'pf.notification': [...sipNotificationChecks, uncorrelated],
        },
      },
      checkingOneToOne: {
        always: [
          failIf('lacksSingleTarget', '10.2.4.4.2 10', warning(205)),
          failIf('exceedsOneToOneSize', '11.1 4', warning(220)),
          failIf('aliasHasNoHolder', '10.2.4.4.2 10b', warning(145)),
          failIf('isToAlias', '10.2.4.4.2 10b', GO_TO_HOLDER),
          failIf('recipientIsFull', 'a limit', RECIPIENT_IS_FULL),
          { target: 'offering' },
        ],
      },
      checkingGroup: {
        always: [
          ...fdGroupChecks,
          failIf('exceedsMemberSize', '10.2.4.4.2 12f', warning(208)),
          failIf('exceedsGroupSizeOnMediaPlane', '10.2.5.4.4 9', warning(219)),
          failIf('exceedsGroupSize', '10.2.4.4.2 12f', warning(208)),
          failIf('isNotAffiliated', '10.2.4.4.2 12g', warning(120)),
          failIf('nobodyElseIsAffiliated', '10.2.4.4.2 12h to 12j', warning(198)),
          { target: 'offering' },
        ],
      },
      offering: {
        description: '10.2.4.4.2 8, 9, 13 to 16',
        entry: ['remember', 'setAvailability', 'holdFile', 'answer202'],
        always: [
          {
            guard: 'isForAutomaticReceipt',
            description: '11.2, 10.2.4.4.1',
            target: 'accepted',
            actions: { type: 'sendToRecipients', params: { mandatory: true } },
          },
          {
            description: '10.2.4.4.1',
            target: 'accepted',
            actions: { type: 'sendToRecipients', params: { mandatory: false } },
          },
        ],
      },
      accepted: {
        on: {
          'pf.request': requestAgain,
          'pf.notification': [...sipNotificationChecks, ...correlation, ...fromRecipient],
          'send.reached': { guard: 'isAboutRequest', actions: 'noteOutcome' },
          'send.abandoned': [
            { guard: 'wasLastUnsettled', actions: ['noteOutcome', 'tellAllReported'] },
            { guard: 'isAboutRequest', actions: 'noteOutcome' },
          ],
        },
        initial: 'available',
        states: {
          available: {
            always: { guard: 'haveAllRejected', description: '12.2.3 6', target: 'closed.rejected' },
            on: {
              'file.downloaded': { guard: 'isFirstDownload', description: '12.4.1', actions: 'noteDownload' },
              'operator.resend': resending,
              'operator.cancel': cancelling,
            },
            after: {
              TDC2: {
                description: '12.4.2.2',
                target: 'closed.expired',
                actions: ['withdrawRequests', 'notifyThoseWithoutFile'],
              },
            },
          },
          closed: {
            description: 'The file goes, unless another request holds it',
            entry: 'releaseFile',
            on: { 'operator.resend': refuseIf('hasFailed', '12.4.2', because(410, 'the file is no longer available')) },
            after: { retention: '#fileAvailability.forgotten' },
            initial: 'expired',
            states: { expired: {}, rejected: {} },
          },
        },
      },
      refused: { type: 'final' },
      forgotten: { type: 'final' },
    },
  });
