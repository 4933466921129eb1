/**
 * The media storage function for one file (TS 24.282 10.2.2, 10.2.3): who may upload and download it, which FD
 * requests hold it, and when it goes. The record exists before the first octet is written and after the last is
 * removed, so a crash never leaves a file that nothing will delete.
 */
import { assign, emit, setup } from 'xstate';
import type { GroupFacts } from '../controlling/facts.js';
import { fdGroupChecks, groupGuards } from '../controlling/groupChecks.js';
import { KEPT, type Effect } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import { because, exceeds, failIf, refuseIf, refusing, warning } from '../vocabulary/refusals.js';
import { NEVER, type SendEnded } from '../vocabulary/requests.js';

export interface UploadFacts {
  uploader: string;
  /** The calling user of the mcdata-info. */
  claimedUser?: string;
  mayTransmit: boolean;
  group?: GroupFacts;
  /** `oneToOne` is absent unless the file is known to be for one user. */
  limits: { anyFile: number; oneToOne?: number };
  /** How long a file is kept if no FD request offers it, or if its upload has stalled. */
  unusedFile: number;
}

/** A multipart body may name the file's purpose only at its end, so every check runs again on each of these events. */
export interface UploadEvent extends UploadFacts {
  type: 'ue.upload' | 'upload.continued' | 'upload.synced';
  at: number;
  /** The file has at least this many octets. Once it is synced, exactly this many. */
  size: number;
  hasRoom: boolean;
  /** Absent in format 1. */
  isOverUserQuota?: boolean;
}

/** An FD request that offers the file. */
export interface Holder {
  /** The key of the message's record. */
  source: string;
  /** When its TDC2 expires. This also tells it from a later message that reuses the key. */
  until: number;
  recipients: string[];
  /** Absent for a one-to-one request, and in format 1. */
  groupId?: string;
}

export interface StoredFileContext {
  uploader: string;
  size: number;
  unusedFile: number;
  holders: Holder[];
  /** Recipients who have been sent the file's first `octets`, and not yet the rest. */
  partial: { user: string; octets: number }[];
}

type StoredFileEvent =
  | UploadEvent
  | SendEnded
  | { type: 'upload.broken'; at: number }
  /** `removedFrom` are the holders' groups that no longer list this user. */
  | { type: 'ue.download'; at: number; by: string; removedFrom?: string[] }
  /** `end` is the offset after the last octet that was sent. */
  | { type: 'download.ended'; at: number; by: string; start: number; end: number }
  | ({ type: 'cf.hold'; at: number } & Holder)
  | { type: 'cf.release'; at: number; source: string; until: number };

interface Args {
  context: StoredFileContext;
  event: StoredFileEvent;
}

/** Past this the oldest is forgotten, and that recipient's download counts only if it begins again. */
export const PARTIAL_DOWNLOADS_KEPT = 1000;

export const holdersFor = ({ holders }: StoredFileContext, user: string): Holder[] =>
  holders.filter(({ recipients }) => recipients.includes(user));

export const mayDownload = (context: StoredFileContext, user: string, removedFrom: readonly string[] = []): boolean =>
  user === context.uploader ||
  holdersFor(context, user).some(({ groupId }) => groupId === undefined || !removedFrom.includes(groupId));

/** The largest size that passes the checks, so that the adapter knows when to run them again. */
export function largestAllowed({ limits, group }: UploadFacts): number {
  const all = [limits.anyFile, limits.oneToOne, group?.memberMaxSize, group?.maxSize];
  return Math.min(...all.map((limit) => limit ?? Infinity));
}

function uploadOf({ event }: Args): UploadEvent {
  if (!('uploader' in event)) throw new Error(`${event.type} is not about an upload`);
  return event;
}

function otherHolders({ context, event }: Args): Holder[] {
  const released = eventOf(event, 'cf.release');
  return context.holders.filter(({ source, until }) => source !== released.source || until !== released.until);
}

function octetsSentBefore({ context, event }: Args): number {
  const { by } = eventOf(event, 'download.ended');
  return context.partial.find(({ user }) => user === by)?.octets ?? 0;
}

/** The checks of an FD request, with statuses that HTTP has. */
const groupChecks = fdGroupChecks.map(({ guard, description, actions: { params } }) =>
  failIf(guard, description, because(params.status === 503 ? 503 : 403, params.text)),
);

const tooLargeFor = (what: string): ReturnType<typeof because> => because(413, `the file is larger than ${what}`);

const givenUp = refuseIf('otherwise', '10.2.2', because(408, 'the upload was given up; send the file again'));

export const storedFile = setup({
  types: {} as { context: StoredFileContext; events: StoredFileEvent; emitted: Effect },
  guards: {
    ...groupGuards,
    otherwise: () => true,
    claimsAnotherUser: (args) => (uploadOf(args).claimedUser ?? uploadOf(args).uploader) !== uploadOf(args).uploader,
    mayNotTransmit: (args) => !uploadOf(args).mayTransmit,
    exceedsFileSize: (args) => exceeds(uploadOf(args).size, uploadOf(args).limits.anyFile),
    exceedsOneToOneSize: (args) => exceeds(uploadOf(args).size, uploadOf(args).limits.oneToOne),
    exceedsMemberSize: (args) => exceeds(uploadOf(args).size, uploadOf(args).group?.memberMaxSize),
    exceedsGroupSize: (args) => exceeds(uploadOf(args).size, uploadOf(args).group?.maxSize),
    exceedsQuota: (args) => !uploadOf(args).hasRoom,
    exceedsUserQuota: (args) => uploadOf(args).isOverUserQuota === true,
    isOnDisk: ({ event }) => event.type === 'upload.synced',
    mayNotDownload: ({ context, event }) => {
      const { by, removedFrom } = eventOf(event, 'ue.download');
      return !mayDownload(context, by, removedFrom);
    },
    completesFile: (args) => {
      const { start, end } = eventOf(args.event, 'download.ended');
      return start <= octetsSentBefore(args) && end === args.context.size;
    },
    extendsWhatWasSent: (args) => {
      const { start, end } = eventOf(args.event, 'download.ended');
      return start <= octetsSentBefore(args) && end > octetsSentBefore(args);
    },
    wasLastHolder: (args) => otherHolders(args).length === 0,
    isHolder: (args) => otherHolders(args).length < args.context.holders.length,
  },
  delays: { unusedFile: ({ context }) => context.unusedFile },
  actions: {
    refuse: emit(refusing),
    answer200: emit({ type: 'answer', status: 200 }),
    answer201: emit({ type: 'answer', status: 201 }),
    noteUpload: assign((args) => {
      const { uploader, size, unusedFile } = uploadOf(args);
      return { uploader, size, unusedFile };
    }),
    addHolder: assign({
      holders: ({ context, event }) => {
        const { source, until, recipients, groupId } = eventOf(event, 'cf.hold');
        return [...context.holders, { source, until, recipients, ...(groupId !== undefined && { groupId }) }];
      },
    }),
    removeHolder: assign({ holders: otherHolders }),
    notePartialDownload: assign({
      partial: ({ context, event }) => {
        const { by, end } = eventOf(event, 'download.ended');
        const others = context.partial.filter(({ user }) => user !== by);
        return [...others, { user: by, octets: end }].slice(-PARTIAL_DOWNLOADS_KEPT);
      },
    }),
    deleteFile: emit({ type: 'send', to: ['disk'], request: { kind: 'deleteFile' }, giveUpAt: NEVER }),
  },
}).createMachine({
  id: 'storedFile',
  version: '1',
  description: 'TS 24.282 10.2.2, 10.2.3: the media storage function keeps a file while FD requests hold it',
  context: { uploader: '', size: 0, unusedFile: 0, holders: [], partial: [] },
  on: {
    'ue.download': refuseIf('otherwise', '10.2.3', because(404, 'there is no such file, or it has expired')),
    'upload.continued': givenUp,
    'upload.synced': givenUp,
  },
  initial: 'idle',
  states: {
    idle: { on: { 'ue.upload': { description: '10.2.2', target: 'checking' } } },
    checking: {
      always: [
        failIf('claimsAnotherUser', '10.2.2', because(403, "mcdata-calling-user-id is not the token's user")),
        failIf('mayNotTransmit', '10.2.2', warning(200)),
        ...groupChecks,
        failIf('exceedsFileSize', 'a limit', tooLargeFor('this server takes (files.maxSize)')),
        failIf('exceedsOneToOneSize', '10.2.2', tooLargeFor('is allowed one-to-one; if it is for a group, name that')),
        failIf('exceedsMemberSize', '10.2.4.4.2 12f', tooLargeFor('this member may send to the group')),
        failIf('exceedsGroupSize', '10.2.2', tooLargeFor('the group allows')),
        failIf('exceedsQuota', 'a limit', because(507, 'the storage has no room for the file (files.quota)')),
        failIf('exceedsUserQuota', 'a limit', because(507, "this user's files leave no room for it (files.userQuota)")),
        { guard: 'isOnDisk', description: '10.2.2', target: 'stored', actions: ['noteUpload', 'answer201'] },
        { target: 'uploading', actions: 'noteUpload' },
      ],
    },
    uploading: {
      description: 'A live upload keeps starting the timer again; one whose server has crashed does not',
      on: { 'upload.continued': 'checking', 'upload.synced': 'checking', 'upload.broken': 'deleting' },
      after: { unusedFile: 'deleting' },
    },
    stored: {
      on: {
        'ue.download': [
          refuseIf('mayNotDownload', '10.2.3', because(403, 'the file is not on offer to this user')),
          { description: '10.2.3', actions: 'answer200' },
        ],
      },
      initial: 'unused',
      states: {
        unused: {
          on: { 'cf.hold': { description: '10.2.4.4.2 13', target: 'held', actions: 'addHolder' } },
          after: { unusedFile: '#storedFile.deleting' },
        },
        held: {
          tags: KEPT,
          on: {
            'cf.hold': { description: '10.2.4.4.2 13', actions: 'addHolder' },
            'cf.release': [
              {
                guard: 'wasLastHolder',
                description: '12.2.3 6, 12.4.1',
                target: '#storedFile.deleting',
                actions: 'removeHolder',
              },
              { guard: 'isHolder', actions: 'removeHolder' },
            ],
            'download.ended': [
              { guard: 'completesFile', description: '12.4.1', actions: 'answer200' },
              { guard: 'extendsWhatWasSent', actions: 'notePartialDownload' },
            ],
          },
        },
      },
    },
    deleting: { entry: 'deleteFile', on: { 'send.reached': 'deleted' } },
    deleted: { type: 'final' },
    refused: { type: 'final' },
  },
});
