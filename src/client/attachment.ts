/** What ties a client to the system: its registration, service authorisation (7.2) and affiliations (8.2.2). */
import { createHash } from 'node:crypto';
import { hostname } from 'node:os';
import { ICSI, MEDIA_TYPE } from '../codec/constants.js';
import { writeMcdataInfo, type McdataInfo } from '../codec/mcdataInfo.js';
import { writePocSettings, writePresence } from '../codec/presence.js';
import { messageOf } from '../platform/errors.js';
import type { HeaderList, SipResponse } from '../sip/message.js';
import { writeParts, type Part } from '../sip/mime.js';
import { hostOf, parseAddress } from '../sip/uri.js';
import type { Link, Ports, Sequence } from './link.js';
import type { Profile } from './profile.js';

const FOR_EVER = 4_294_967_295;
const REGISTRATION_S = 600;
const REGISTER_AGAIN_S = 30;

/** The same after a crash, so that a client that could not log off does not count twice. */
function stableClientId(user: string, contact: string): string {
  const hex = createHash('sha256').update(`${user} ${hostname()} ${contact}`).digest('hex');
  return `urn:uuid:${hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5')}`;
}

export class Attachment {
  readonly clientId: string;
  private readonly registration: Sequence;
  private isRegistered = false;
  private authorisation: { etag?: string } | undefined;

  constructor(
    private readonly profile: Profile,
    private readonly contact: string,
    private readonly link: Link,
    private readonly ports: Ports,
  ) {
    this.clientId = profile.clientId ?? stableClientId(profile.user, contact);
    this.registration = { callId: ports.random.uuid(), cseq: 0 };
  }

  async attach(warn: (error: Error) => void): Promise<void> {
    const { password, authorise, token } = this.profile;
    if (password !== undefined) {
      const seconds = await this.register(REGISTRATION_S);
      this.isRegistered = true;
      void this.stayRegistered(seconds, warn);
    }
    if (authorise) {
      const { headers } = await this.publishSettings({ accessToken: token }, FOR_EVER);
      this.authorisation = { etag: headers.get('sip-etag') };
    }
  }

  /** 8.2.2: the whole set of groups. */
  async affiliate(groups: readonly string[]): Promise<void> {
    const { user } = this.profile;
    const tuples = [{ id: this.clientId, affiliations: groups.map((group) => ({ group })) }];
    const body = writePresence({ entity: user, pId: this.ports.random.uuid(), tuples });
    const expires = groups.length > 0 ? FOR_EVER : 0;
    await this.publish('presence', expires, { requestUri: user }, { type: MEDIA_TYPE.pidf, body });
  }

  async detach(): Promise<void> {
    const { authorisation, isRegistered } = this;
    this.isRegistered = false;
    try {
      if (!authorisation) return;
      const condition: HeaderList = authorisation.etag ? [['SIP-If-Match', authorisation.etag]] : [];
      await this.publishSettings({ requestUri: this.profile.user }, 0, condition);
    } finally {
      if (isRegistered) await this.register(0);
    }
  }

  /** RFC 3261 10.2. Resolves to the seconds that the registrar grants. */
  private async register(seconds: number): Promise<number> {
    const { identity, psi } = this.profile;
    const { headers } = await this.link.request({
      method: 'REGISTER',
      uri: `sip:${hostOf(identity) ?? hostOf(psi)}`,
      to: identity,
      sequence: this.registration,
      headers: [
        ['Contact', `<${this.contact}>;+g.3gpp.mcdata.sds;+g.3gpp.mcdata.fd`],
        ['Expires', String(seconds)],
      ],
    });
    const own = headers
      .list('contact')
      .map(parseAddress)
      .find((address) => address?.uri === this.contact);
    return Number(own?.params.get('expires') ?? headers.get('expires')) || seconds;
  }

  private async stayRegistered(granted: number, warn: (error: Error) => void): Promise<void> {
    for (let seconds = granted; ;) {
      await this.link.within((Math.max(1, seconds) * 1000) / 2);
      if (!this.isRegistered) return;
      seconds = await this.register(REGISTRATION_S).catch((error: unknown) => {
        if (this.isRegistered) warn(new Error(`the registration was not renewed: ${messageOf(error)}`));
        return REGISTER_AGAIN_S;
      });
    }
  }

  private publishSettings(info: McdataInfo, expires: number, more?: HeaderList): Promise<SipResponse> {
    const { clientId } = this;
    const settings = { type: MEDIA_TYPE.pocSettings, body: writePocSettings(clientId) };
    return this.publish('poc-settings', expires, { ...info, clientId }, settings, more);
  }

  private publish(
    event: string,
    expires: number,
    info: McdataInfo,
    document: Part,
    more: HeaderList = [],
  ): Promise<SipResponse> {
    return this.link.request({
      method: 'PUBLISH',
      headers: [['P-Preferred-Service', ICSI.mcdata], ['Event', event], ['Expires', String(expires)], ...more],
      ...writeParts([{ type: MEDIA_TYPE.info, body: writeMcdataInfo(info) }, document]),
    });
  }
}
