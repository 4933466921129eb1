/** Service authorisation and affiliation (TS 24.282 clauses 7 and 8), as the rest of the server sees them. */
import { SetAside, Unavailable } from '../../engine/jobs.js';
import type { Cancel } from '../../platform/clock.js';
import { messageOf } from '../../platform/errors.js';
import type { PsiName } from '../../settings/schema.js';
import type { Answer, SipRequest } from '../../sip/message.js';
import { canonicalUri } from '../../sip/uri.js';
import type { Affiliations, Bindings } from '../ports.js';
import type { Site } from '../site.js';
import { Authorisation } from './authorisation.js';
import { StoredBindings } from './bindings.js';
import { presenceCarriers, type PresenceCarriers } from './carriers.js';
import { inTurns } from './inTurns.js';
import { standingClientId } from './keys.js';
import { OwnGroups } from './ownGroups.js';
import { OwnUsers, type GroupStatus } from './ownUsers.js';
import { takeNotify } from './partnersNotify.js';
import { check, readAsked } from './request.js';
import { Subscriptions, tagOf } from './subscriptions.js';

const STORE_RETRY_MS = 1000;

/** Its Request-URI is our Contact, not a PSI. */
export const isInDialog = ({ method, headers }: SipRequest): boolean =>
  method === 'NOTIFY' || (method === 'SUBSCRIBE' && tagOf(headers, 'to') !== undefined);

export class Presence {
  readonly bindings: Bindings;
  readonly affiliations: Affiliations;
  readonly carriers: PresenceCarriers;
  private readonly authorisation: Authorisation;
  private readonly ownGroups: OwnGroups;
  private readonly ownUsers: OwnUsers;
  private readonly subscriptions: Subscriptions;
  /** Those of the settings before, and so also those that a reload has removed. */
  private listed: string[] = [];
  private cancelRetry: Cancel | undefined;
  private isStopped = false;

  constructor(private readonly site: Site) {
    this.bindings = new StoredBindings(site);
    this.affiliations = this.ownGroups = new OwnGroups(site);
    this.authorisation = new Authorisation(site, this.bindings, this.ownGroups);
    this.ownUsers = new OwnUsers(site, this.bindings, this.ownGroups);
    this.subscriptions = new Subscriptions(site, this.bindings);
    this.carriers = presenceCarriers(site, this.ownUsers, this.ownGroups);
  }

  /** A PUBLISH, SUBSCRIBE or NOTIFY. `name` is the PSI that it addresses, unless it is within a dialog. */
  receive(request: SipRequest, name: PsiName | undefined, identities: readonly string[]): Promise<Answer> | Answer {
    const { site, subscriptions } = this;
    const { method, headers, uri } = request;
    const asked = readAsked(request, name ? site.settings.psi[name] : uri, identities);
    if (method === 'NOTIFY') return takeNotify(site, asked);
    const event = headers.get('event')?.split(';')[0]?.trim().toLowerCase();
    const isPublish = method === 'PUBLISH';
    if (event === 'poc-settings' && isPublish && name === 'participating') return this.authorisation.publish(asked);
    if (event === 'presence') {
      if (isInDialog(request)) return subscriptions.inDialog(asked);
      if (name === 'participating') return isPublish ? this.ownUsers.publish(asked) : subscriptions.fromClient(asked);
      if (name === 'controlling' || name === 'iwfControlling') {
        return isPublish ? this.ownGroups.publish(asked) : subscriptions.fromPartner(asked);
      }
    }
    const refused = check(site, asked, { type: 'other.event' });
    if (!refused) throw new Error('the checks passed an event package that is not served');
    return refused;
  }

  /**
   * Sets all the groups of a user who has no client, such as a radio, in place of the implicit ones. A group that does
   * not list the user is left out. A partner's group is `affiliating` until the partner has answered.
   */
  async affiliate(userId: string, groups: readonly string[]): Promise<void> {
    const user = canonicalUri(userId);
    const { refusal } = await this.ownUsers.replace(user, { client: standingClientId(user), groups });
    if (refusal) throw new Error(`${user} cannot be affiliated: ${refusal.text}`);
  }

  /** The groups that any client of the user is in. */
  async groupsOf(userId: string): Promise<GroupStatus[]> {
    const best = new Map<string, GroupStatus>();
    for (const each of [...(await this.ownUsers.statusOf(canonicalUri(userId))).values()].flat()) {
      if (best.get(each.group)?.status !== 'affiliated') best.set(each.group, each);
    }
    return [...best.values()];
  }

  /** Applies the implicit affiliations: at the start, and after a reload. Never rejects, and outlasts a store failure. */
  async readSettings(): Promise<void> {
    const { directory, clock, log } = this.site;
    const listed = directory.users.map(({ id }) => id);
    this.listed = [...new Set([...this.listed, ...listed])];
    this.cancelRetry?.();
    try {
      await inTurns(this.listed, (user) =>
        this.ownUsers.readSettings(user).catch((error: unknown) => {
          if (!(error instanceof SetAside)) throw error;
        }),
      );
      this.listed = directory.users.map(({ id }) => id);
    } catch (error) {
      if (this.isStopped) return;
      if (error instanceof Unavailable) this.cancelRetry = clock.after(STORE_RETRY_MS, () => void this.readSettings());
      else log.error({ cause: messageOf(error) }, 'the implicit affiliations were not applied');
    }
  }

  stop(): void {
    this.isStopped = true;
    this.cancelRetry?.();
  }
}
