import type { Answer } from '../../sip/message/message.js';
import type { Incoming } from '../../wire/incoming.js';
import type { ControllingFunction } from '../controlling/controllingFunction.js';
import { sendRequest, type Attempt } from '../common/outgoing.js';
import { isOwnController } from '../common/routes.js';
import type { Context } from '../common/context.js';

/** `from` is the PSI of the participating function, and `to` that of the controlling one. */
export type ForwardToController = (
  incoming: Incoming,
  psis: { from: string; to: string },
  attempt: () => Attempt,
) => Promise<Answer> | Answer;

/** Takes a participating function's request to a controlling function: ours by a call, a partner's by SIP. */
export function forwardingToControllers(context: Context, own: ControllingFunction): ForwardToController {
  return (incoming, { from, to }, attempt) => {
    if (isOwnController(context, to)) return own.receive(incoming, to, from === context.settings.psi.iwf);
    const partner = context.directory.partnerByPsi(to);
    if (!partner) throw new Error(`${to} is no longer a partner's controlling function`);
    return sendRequest(context, incoming, { from, to, hop: partner.nextHop }, attempt());
  };
}
