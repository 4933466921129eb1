import type { FileFacts } from '../../machines/controlling/facts.js';
import type { UploadFacts } from '../../machines/storedFile.js';
import { textOf } from '../codec/binary.js';
import type { FdSignalling } from '../codec/messages.js';
import { readMetadata, type FileMetadata } from '../codec/metadata.js';
import type { FileDescription } from '../media/mediaStorage.js';
import type { Purpose } from '../media/upload.js';
import type { Settings } from '../settings/schema.js';
import type { RecordKey } from '../store/store.js';
import type { IncomingRequest } from '../wire/incoming.js';
import { groupFacts } from './groupFacts.js';
import type { StoredFiles } from './ports.js';
import type { Site } from './site.js';

/** What an FD request says of its file. */
export interface Offer {
  message?: FdSignalling;
  metadata: FileMetadata;
  /** Where the file's record would be, if the URL is one of ours. */
  key?: RecordKey;
}

export function offerIn({ messages: [message] }: IncomingRequest, files: StoredFiles): Offer {
  if (message?.type !== 'FD_SIGNALLING_PAYLOAD') return { metadata: {} };
  const [payload] = message.payloads;
  const url = payload?.contentType === 'FILEURL' ? textOf(payload) : undefined;
  return { message, metadata: readMetadata(message.metadata ?? ''), key: url === undefined ? url : files.keyOf(url) };
}

export function fileFacts(
  { signalling, messages }: IncomingRequest,
  { message, metadata, key }: Offer,
  stored: FileDescription | undefined,
  { timers }: Settings,
): Omit<FileFacts, 'isTowardsIwf'> {
  return {
    signallingMessages: messages.length === 0 ? 0 : signalling.length,
    payloads: message?.payloads.length ?? 0,
    isFileUrl: message?.payloads[0]?.contentType === 'FILEURL',
    key: stored && key,
    senderMayDownload: stored?.mayDownload ?? false,
    offers: stored?.offers,
    isMandatoryDownload: message?.mandatoryDownload ?? false,
    availableUntil: metadata.availableUntil,
    defaultAvailability: timers.TDC2,
    maxAvailability: timers.maxTDC2,
  };
}

export async function uploadFacts(
  { settings, directory }: Site,
  uploader: string,
  purpose: Purpose | undefined,
): Promise<UploadFacts> {
  const { files, timers } = settings;
  const { group, claimedUser } = purpose ?? {};
  // The bearer of a signed token, or a partner's user, has no profile here.
  const profile = directory.user(uploader);
  const oneToOne = [files.maxOneToOne, profile?.maxOneToOne].filter((limit) => limit !== undefined);
  const isOneToOne = purpose !== undefined && group === undefined;
  return {
    uploader,
    claimedUser,
    mayTransmit: profile?.transmit ?? true,
    group: group === undefined ? undefined : groupFacts(await directory.group(group), uploader, 'fd'),
    limits: { anyFile: files.maxSize, oneToOne: isOneToOne && oneToOne.length > 0 ? Math.min(...oneToOne) : undefined },
    unusedFile: timers.unusedFile,
  };
}
