import type { FileFacts } from '../../../machines/controlling/facts.js';
import type { UploadFacts } from '../../../machines/mediaStorage/storedFile.js';
import { textOf } from '../../codec/binary/binary.js';
import type { FdSignalling } from '../../codec/binary/messages.js';
import { readMetadata, type FileMetadata } from '../../codec/documents/metadata.js';
import type { Purpose } from '../mediaStorage/upload.js';
import type { RecordKey } from '../../store/store.js';
import type { IncomingRequest } from '../../wire/incoming.js';
import { fileIn } from '../../wire/mediaPlane/invitation.js';
import { groupFacts } from './groupFacts.js';
import type { FileDescription, StoredFiles } from '../common/ports.js';
import type { Context } from '../common/context.js';

/** What an FD request says of its file. */
export interface Offer {
  message?: FdSignalling;
  metadata: FileMetadata;
  /** Where the file's record would be, if the URL is one of ours. */
  key?: RecordKey;
}

export function offerIn({ messages: [message], media }: IncomingRequest, files: StoredFiles): Offer {
  if (message?.type !== 'FD_SIGNALLING_PAYLOAD') return { metadata: {} };
  if (media) {
    const metadata = { ...readMetadata(message.metadata ?? ''), size: fileIn(media).size };
    return { message, metadata, key: media.storedFile && files.keyOf(`${files.uploadUrl}/${media.storedFile}`) };
  }
  const [payload] = message.payloads;
  const url = payload?.contentType === 'FILEURL' ? textOf(payload) : undefined;
  return { message, metadata: readMetadata(message.metadata ?? ''), key: url === undefined ? url : files.keyOf(url) };
}

export function fileFacts(
  { signalling, messages, media, live }: IncomingRequest,
  { message, metadata, key }: Offer,
  stored: FileDescription | undefined,
  { settings: { timers }, engine }: Context,
): Omit<FileFacts, 'isTowardsIwf'> {
  return {
    signallingMessages: messages.length === 0 ? 0 : signalling.length,
    payloads: message?.payloads.length ?? 0,
    isFileUrl: message?.payloads[0]?.contentType === 'FILEURL',
    media: media && (live?.isInvitation ? 'invitation' : 'transferred'),
    key: stored && key,
    senderMayDownload: stored?.mayDownload ?? false,
    offers: stored?.offers,
    isMandatoryDownload: message?.mandatoryDownload ?? false,
    availableUntil: metadata.availableUntil && metadata.availableUntil + engine.aheadMs,
    availableFor: message && metadata.availableUntil && metadata.availableUntil - message.dateTime * 1000,
    defaultAvailability: timers.TDC2,
    maxAvailability: timers.maxTDC2,
  };
}

export async function uploadFacts(
  { settings, directory }: Context,
  uploader: string,
  purpose: Purpose | undefined,
): Promise<UploadFacts> {
  const { files, timers } = settings;
  const [group, claimedUser] = [purpose?.group, purpose?.claimedUser].map((id) => id && directory.spelling(id));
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
