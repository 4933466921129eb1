/** What ties a client to the system: its registration, service authorisation (7.2) and affiliations (8.2.2). */
import { createHash } from 'node:crypto';
import { hostname } from 'node:os';
import { ICSI, MEDIA_TYPE } from '../codec/constants.js';
import { writeMcdataInfo, type McdataInfo } from '../codec/documents/mcdataInfo.js';
import { writePocSettings, writePidf } from '../codec/documents/pidf.js';
import type { HeaderList, SipResponse } from '../sip/message/message.js';
import { writeParts, type Part } from '../sip/message/mime.js';
import type { Link, Ports } from './link.js';
import type { Profile } from './profile.js';
import { Registration } from './registration.js';

const FOR_EVER = 4_294_967_295;

/** The same after a crash, so that a client that could not log off does not count twice. */
function stableClientId(user: string, place: string): string {
  const hex = createHash('sha256').update(`${user} ${hostname()} ${place}`).digest('hex');
  return `urn:uuid:${hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5')}`;
}

export class Attachment {
  readonly clientId: string;
  private readonly registration: Registration;
  private groups: readonly string[] | undefined;
  private authorisation: { etag?: string } | undefined;

  constructor(
    private readonly profile: Profile,
    contact: string,
    private readonly link: Link,
    private readonly ports: Ports,
  ) {
    this.clientId = profile.clientId ?? stableClientId(profile.user, link.place);
    this.registration = new Registration(profile, contact, link, ports);
  }

  async attach(warn: (error: Error) => void): Promise<void> {
    const onBack = async (): Promise<void> => {
      await this.authorise();
      if (this.groups) await this.affiliate(this.groups);
    };
    if (this.profile.password !== undefined) await this.registration.start({ onBack, warn });
    await this.authorise();
  }

  /** 8.2.2: the whole set of groups. */
  async affiliate(groups: readonly string[]): Promise<void> {
    const { user } = this.profile;
    const tuples = [{ id: this.clientId, affiliations: groups.map((group) => ({ group })) }];
    const body = writePidf({ entity: user, pId: this.ports.random.uuid(), tuples });
    const expires = groups.length > 0 ? FOR_EVER : 0;
    await this.publish('presence', expires, { requestUri: user }, { type: MEDIA_TYPE.pidf, body });
    this.groups = groups;
  }

  detach(): Promise<void> {
    return this.registration.end(async () => {
      const { authorisation } = this;
      if (!authorisation) return;
      const condition: HeaderList = authorisation.etag ? [['SIP-If-Match', authorisation.etag]] : [];
      await this.publishSettings({ requestUri: this.profile.user }, 0, condition);
    });
  }

  private async authorise(): Promise<void> {
    const { authorise, token } = this.profile;
    if (!authorise) return;
    const { headers } = await this.publishSettings({ accessToken: token }, FOR_EVER);
    this.authorisation = { etag: headers.get('sip-etag') };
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
