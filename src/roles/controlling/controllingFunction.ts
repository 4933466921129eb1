/** The controlling function, MCData's and the IWF's alike. It sends each kind of request down its own path. */
import type { Answer } from '../../sip/message/message.js';
import type { Incoming } from '../../wire/incoming.js';
import { carriedBy } from '../../wire/mediaPlane/invitation.js';
import type { Context } from '../common/context.js';
import type { Affiliations, Bindings, StoredFiles } from '../common/ports.js';
import { refuseUnknownKind } from '../common/unknownKind.js';
import { receiveDiscovery } from './discovery.js';
import { receiveFd } from './fd.js';
import { receiveFdByMediaPlane } from './fdByMediaPlane.js';
import { receiveNotification } from './notification.js';
import { policiesOf } from './policy.js';
import type { ControllingParts } from './relayRequest.js';
import { receiveSds } from './sds.js';

export class ControllingFunction {
  private readonly parts: ControllingParts;

  constructor(context: Context, bindings: Bindings, affiliations: Affiliations, files: StoredFiles) {
    this.parts = { context, bindings, affiliations, files, policies: policiesOf(context.settings) };
  }

  /** `psi` is the one addressed. `startsInIwf` marks what this server's own IWF made. */
  receive(incoming: Incoming, psi: string, startsInIwf = false): Promise<Answer> | Answer {
    const { parts } = this;
    if (incoming.kind === 'request' && incoming.media) {
      if (incoming.service === 'fd') return receiveFdByMediaPlane(parts, incoming, psi);
      const { mediaPlane } = parts.context;
      if (mediaPlane && incoming.live?.isInvitation && carriedBy(incoming) === 'session')
        return mediaPlane.controlSession(incoming);
    }
    if (incoming.kind === 'request') return (incoming.service === 'sds' ? receiveSds : receiveFd)(parts, incoming, psi);
    if (incoming.kind === 'discovery') return receiveDiscovery(parts, incoming, psi);
    if (incoming.kind === 'notifications' && incoming.messages.length === 1) {
      return receiveNotification(parts.context, incoming, psi, startsInIwf);
    }
    return refuseUnknownKind(parts.context, incoming, 'a controlling function');
  }
}
