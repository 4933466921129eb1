import type { Answer } from '../../sip/message/message.js';
import { isToGroup, type IncomingRequest } from '../../wire/incoming.js';
import { fileIn } from '../../wire/mediaPlane/invitation.js';
import { receiveFd } from './fd.js';
import type { ControllingParts } from './relayRequest.js';

/** TS 24.282 10.2.5.4.4. The file goes into the media storage as it arrives, and is then offered as an uploaded one is. */
export async function receiveFdByMediaPlane(
  parts: ControllingParts,
  incoming: IncomingRequest,
  psi: string,
): Promise<Answer> {
  const { info, media, live } = incoming;
  if (!media || !live?.file) return receiveFd(parts, incoming, psi);
  const { id } = await parts.files.upload({
    uploader: info?.callingUserId ?? '',
    purpose: { group: isToGroup(incoming) ? (info?.requestUri ?? info?.callingGroupId) : undefined },
    size: fileIn(media).size,
    body: live.file,
  });
  return receiveFd(parts, { ...incoming, media: { ...media, storedFile: id } }, psi);
}
