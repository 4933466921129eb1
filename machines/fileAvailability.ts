/**
 * The controlling function for one FD request using HTTP (TS 24.282 10.2.4.4): its checks, the copy to each
 * recipient, their notifications (12.2.3), and the life of the file until TDC2 expires (12.4).
 */
import { assign, emit } from 'xstate';
import type { FileFacts } from './controlling/facts.js';
import { fdGroupChecks } from './controlling/fdGroupChecks.js';
import { recipientsOf, requestOf, type Relay, type RelayContext } from './controlling/guards.js';
import {
  correlation,
  IDS_IN_USE,
  NOTHING_YET,
  relay,
  requestAgain,
  sipNotificationChecks,
  uncorrelated,
} from './controlling/relay.js';
import { amend, everyoneOn, recipientOf } from './controlling/roster.js';
import { eventOf } from './vocabulary/events.js';
import { because, failIf, NO_FD_IN_IWF, warning } from './vocabulary/refusals.js';
import { NEVER } from './vocabulary/requests.js';

/** A file's record lists every request that holds it, with its recipients. These bound that record. */
export const MOST_OFFERS = { requests: 10_000, recipients: 250_000 } as const;

function fileFacts(args: Relay): FileFacts {
  const { file } = requestOf(args);
  if (!file) throw new Error('an FD request came without the facts of its file');
  return file;
}

function fileOf({ file }: RelayContext): NonNullable<RelayContext['file']> {
  if (!file) throw new Error('fileAvailability holds no file');
  return file;
}

const everyRecipient = ({ roster }: RelayContext): string[] => everyoneOn(roster).map(({ id }) => id);

export const fileAvailability = relay
  .extend({
    guards: {
      isTowardsIwf: (args) => fileFacts(args).isTowardsIwf,
      lacksSingleSignalling: (args) => fileFacts(args).signallingMessages !== 1,
      lacksSinglePayload: (args) => fileFacts(args).payloads !== 1,
      payloadIsNotFileUrl: (args) => !fileFacts(args).isFileUrl,
      fileIsNotStoredHere: (args) => fileFacts(args).key === undefined,
      senderMayNotOfferFile: (args) => !fileFacts(args).senderMayDownload,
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
          const { key = '', availableUntil, defaultAvailability, maxAvailability } = fileFacts(args);
          const expiresAt = Math.max(at, Math.min(availableUntil ?? at + defaultAvailability, at + maxAvailability));
          // A notification may still be on its way when the file expires.
          return { key, expiresAt, forgetAt: Math.max(at + policy.retention, expiresAt + policy.delivery) };
        },
      }),
      holdFile: emit(({ context }) => ({
        type: 'tell',
        key: fileOf(context).key,
        instance: 'storedFile',
        event: { type: 'cf.hold', until: fileOf(context).expiresAt, recipients: everyRecipient(context) },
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
      notifyThoseWithoutFile: emit(({ context: { message, policy, roster }, event }) => ({
        type: 'send',
        to: everyoneOn(roster)
          .filter(({ hasDownloaded }) => !hasDownloaded)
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
            // The same answer as for no file, so that a stranger learns nothing of it.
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
          { target: 'offering' },
        ],
      },
      checkingGroup: {
        always: [
          ...fdGroupChecks,
          failIf('exceedsMemberSize', '10.2.4.4.2 12f', warning(208)),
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
          'pf.notification': [...sipNotificationChecks, ...correlation],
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
            on: { 'file.downloaded': { guard: 'isFirstDownload', description: '12.4.1', actions: 'noteDownload' } },
            after: { TDC2: { description: '12.4.2.2', target: 'closed.expired', actions: 'notifyThoseWithoutFile' } },
          },
          closed: {
            description: 'The file goes, unless another request holds it',
            entry: 'releaseFile',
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
