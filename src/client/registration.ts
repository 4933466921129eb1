/** Keeps the client registered with its SIP core (RFC 3261 10.2; TS 24.229 5.1.1; TS 24.282 7.2.1). */
import { ICSI } from '../codec/constants.js';
import { messageOf } from '../platform/errors.js';
import type { HeaderList, SipResponse } from '../sip/message/message.js';
import { hostOf, parseAddress, quote } from '../sip/message/uri.js';
import { CLIENT_LIMITS } from './limits.js';
import type { Link, Ports, Sequence } from './link.js';
import type { Profile } from './profile.js';

const USUAL_SECONDS = 600;
const FIRST_WAIT_MS = 500;
const ICSIS = [ICSI.mcdata, ICSI.sds, ICSI.fd].map(encodeURIComponent).join();
const FEATURE_TAGS = `;+g.3gpp.mcdata.sds;+g.3gpp.mcdata.fd;+g.3gpp.icsi-ref="${ICSIS}"`;

export interface Listeners {
  /** Called when the client has registered after a break, in which the server may have logged it off. */
  onBack(): Promise<void>;
  warn(error: Error): void;
}

export class Registration {
  private readonly sequence: Sequence;
  private seconds = USUAL_SECONDS;
  private isWanted = false;
  private isBroken = false;
  private wake: (() => void) | undefined;

  constructor(
    private readonly profile: Profile,
    private readonly contact: string,
    private readonly link: Link,
    private readonly ports: Ports,
  ) {
    this.sequence = { callId: ports.random.uuid(), cseq: 0 };
  }

  async start(listeners: Listeners): Promise<void> {
    const granted = await this.register();
    this.isWanted = true;
    this.link.onLost = () => {
      this.isBroken = true;
      this.wake?.();
    };
    void this.keep(granted, listeners);
  }

  /** Stops renewing, runs `first`, and then de-registers. */
  async end(first: () => Promise<void>): Promise<void> {
    const { isWanted } = this;
    this.isWanted = false;
    try {
      await first();
    } finally {
      if (isWanted) await this.send(0);
    }
  }

  /** After a break it registers at once, and waits longer each time that this does not last. */
  private async keep(first: number, listeners: Listeners): Promise<void> {
    const { link } = this;
    const { clock } = this.ports;
    const { registerAgainMs } = CLIENT_LIMITS;
    let breaks = 0;
    let warned = '';
    for (let granted = first; ;) {
      const since = clock.now();
      if (!this.isBroken) await link.within(granted * 500, new Promise<void>((resolve) => (this.wake = resolve)));
      const lasted = clock.now() - since;
      if (lasted > registerAgainMs) breaks = 0;
      if (this.isBroken && breaks++ > 0)
        await link.within(Math.min(FIRST_WAIT_MS * 2 ** (breaks - 2), registerAgainMs));
      if (!this.isWanted) return;
      // A machine that has slept can outlast its registration.
      const wasAway = this.isBroken || lasted >= granted * 1000;
      this.isBroken = false;
      try {
        granted = await this.register();
        if (wasAway && this.isWanted) await listeners.onBack();
        warned = '';
      } catch (error) {
        this.isBroken = true;
        const text = `the registration was not renewed: ${messageOf(error)}`;
        if (this.isWanted && text !== warned) listeners.warn(new Error(text));
        warned = text;
      }
    }
  }

  /** Resolves to the seconds that the registrar grants. */
  private async register(): Promise<number> {
    let response = await this.send(this.seconds, 423);
    if (response.status === 423) {
      this.seconds = Math.max(this.seconds, Math.min(Number(response.headers.get('min-expires')) || 0, 2 ** 32 - 1));
      response = await this.send(this.seconds);
    }
    const { headers } = response;
    this.link.serviceRoute = headers.list('service-route');
    const own = headers
      .list('contact')
      .map(parseAddress)
      .find((address) => address?.uri === this.contact);
    return Math.max(1, Number(own?.params.get('expires') ?? headers.get('expires')) || this.seconds);
  }

  private send(seconds: number, expects?: number): Promise<SipResponse> {
    const { identity, psi, digestUser } = this.profile;
    const domain = hostOf(identity) ?? hostOf(psi) ?? '';
    const uri = `sip:${domain}`;
    // TS 24.229 5.1.1.2.3: an IMS core finds the subscriber by this name before it can challenge.
    const named: HeaderList = digestUser
      ? [
          [
            'Authorization',
            `Digest username=${quote(digestUser)}, realm=${quote(domain)}, uri=${quote(uri)}, nonce="", response=""`,
          ],
        ]
      : [];
    const headers: HeaderList = [
      ['Contact', `<${this.contact}>${FEATURE_TAGS}`],
      ['Expires', String(seconds)],
      ['Supported', 'path'],
      ...named,
    ];
    return this.link.request({ method: 'REGISTER', uri, to: identity, sequence: this.sequence, headers, expects });
  }
}
