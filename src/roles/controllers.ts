import type { Answer } from '../sip/message.js';
import type { Incoming } from '../wire/incoming.js';
import type { Controlling } from './controlling.js';
import { sendParcel, type Attempt } from './outgoing.js';
import { isOwnController } from './routes.js';
import type { Site } from './site.js';

/** Takes a participating function's request to a controlling function: ours by a call, a partner's by SIP. */
export class Controllers {
  constructor(
    private readonly site: Site,
    private readonly own: Controlling,
  ) {}

  /** `from` is the PSI of the participating function. */
  forward(
    incoming: Incoming,
    { from, to }: { from: string; to: string },
    attempt: () => Attempt,
  ): Promise<Answer> | Answer {
    const { site } = this;
    if (isOwnController(site, to)) return this.own.receive(incoming, to, from === site.settings.psi.iwf);
    const partner = site.directory.partnerByPsi(to);
    if (!partner) throw new Error(`${to} is no longer a partner's controlling function`);
    return sendParcel(site, incoming, { from, to, hop: partner.nextHop }, attempt());
  }
}
