/** Service authorisation and affiliation (TS 24.282 clauses 7 and 8), as the rest of the server sees them. */
import { Unavailable } from '../../engine/jobs.js';
import type { Cancel } from '../../platform/clock.js';
import { messageOf } from '../../platform/errors.js';
import type { PsiName } from '../../settings/schema.js';
import type { Answer, SipRequest } from '../../sip/message/message.js';
import { canonicalUri, tagOf } from '../../sip/message/uri.js';
import type { Context } from '../common/context.js';
import { unlessDamaged } from '../common/damaged.js';
import { tellNewMembers } from '../common/standingAlerts.js';
import { checkTrust, type Claim, type Speaker } from '../common/trust.js';
import { Authorisation } from './authorisation.js';
import { StoredBindings } from './bindings.js';
import { inTurns } from './inTurns.js';
import { standingClientId } from './keys.js';
import { OwnGroups } from './ownGroups.js';
import { OwnUsers, type GroupStatus } from './ownUsers.js';
import { subscriptionIn, takeNotify } from './partnersNotify.js';
import { Registrations } from './registrations.js';
import { check, isAboutAliases, readAsked, type Asked } from './request.js';
import { Subscriptions, userIn } from './subscriptions.js';

const STORE_RETRY_MS = 1000;

/** Its Request-URI is our Contact, not a PSI. */
export const isInDialog = ({ method, headers }: SipRequest): boolean =>
  method === 'NOTIFY' || (method === 'SUBSCRIBE' && tagOf(headers.get('to')) !== undefined);

/** Within a dialog, our tag says whom a request is about. */
function claimOf(request: SipRequest, name: PsiName | undefined, { info, document, selected }: Asked): Claim {
  const tag = tagOf(request.headers.get('to')) ?? '';
  if (request.method === 'NOTIFY') return { speaksFor: [subscriptionIn(tag)?.group] };
  if (isInDialog(request)) return { speaksFor: [userIn(tag)] };
  if (name === 'participating') return { isForOwnUsers: true };
  const users = [selected, ...(document?.tuples.map(({ id }) => id) ?? [])];
  return { speaksFor: [info.callingUserId, ...users.map((id) => id && canonicalUri(id))] };
}

/** Functional aliases share the presence event with affiliation. */
export interface AliasPublisher {
  isRefreshedBy(asked: Asked): Promise<boolean>;
  publish(asked: Asked): Promise<Answer>;
}

export class Affiliation {
  readonly bindings: StoredBindings;
  private readonly registrations: Registrations;
  private readonly authorisation: Authorisation;
  readonly ownGroups: OwnGroups;
  readonly ownUsers: OwnUsers;
  private readonly subscriptions: Subscriptions;

  /** The users of the previous settings, kept so that those whom a reload removes are updated too. */
  private listed: string[] = [];
  private cancelRetry: Cancel | undefined;
  private isStopped = false;

  constructor(private readonly context: Context) {
    this.bindings = new StoredBindings(context);
    this.ownGroups = new OwnGroups(context);
    this.authorisation = new Authorisation(context, this.bindings, this.ownGroups);
    this.registrations = new Registrations(context, this.bindings, this.authorisation);
    this.ownUsers = new OwnUsers(context, this.bindings, this.ownGroups);
    this.subscriptions = new Subscriptions(context, this.bindings);
  }

  /** A core addresses it to whatever name its filter criteria give this server, so the Request-URI is not read. */
  register(request: SipRequest, speaker: Speaker): Promise<Answer> | Answer {
    return checkTrust(this.context, speaker, { isForOwnUsers: true }) ?? this.registrations.receive(request);
  }

  /** A PUBLISH, SUBSCRIBE or NOTIFY. `name` is the PSI that it addresses, unless it is within a dialog. */
  receive(
    request: SipRequest,
    name: PsiName | undefined,
    speaker: Speaker,
    aliases: AliasPublisher,
  ): Promise<Answer> | Answer {
    const { context, subscriptions } = this;
    const { method, headers, uri } = request;
    const asked = readAsked(context, request, name ? context.settings.psi[name] : uri, speaker.identities);
    const untrusted = checkTrust(context, speaker, claimOf(request, name, asked));
    if (untrusted) return untrusted;
    if (method === 'NOTIFY') return takeNotify(context, asked);
    const event = headers.get('event')?.split(';')[0]?.trim().toLowerCase();
    const isPublish = method === 'PUBLISH';
    if (event === 'poc-settings' && isPublish && name === 'participating') return this.authorisation.publish(asked);
    if (event === 'presence') {
      if (isInDialog(request)) return subscriptions.inDialog(asked);
      if (name === 'participating') return this.fromOwnUser(asked, isPublish, aliases);
      if (name === 'controlling' || name === 'iwfControlling') {
        return isPublish ? this.ownGroups.publish(asked) : subscriptions.fromPartner(asked);
      }
    }
    const refused = check(context, asked, { type: 'other.event' });
    if (!refused) throw new Error('the checks passed an event package that is not served');
    return refused;
  }

  /**
   * Sets all the groups of a user who has no client, such as a radio, in place of the implicit ones. A group that does
   * not list the user is left out. A partner's group is `affiliating` until the partner has answered.
   */
  async affiliate(userId: string, groups: readonly string[]): Promise<void> {
    const user = this.context.directory.spelling(userId);
    const { refusal } = await this.ownUsers.replace(user, { client: standingClientId(user), groups });
    if (refusal) throw new Error(`${user} cannot be affiliated: ${refusal.text}`);
  }

  /** The groups that any client of the user is in. */
  async groupsOf(userId: string): Promise<GroupStatus[]> {
    const best = new Map<string, GroupStatus>();
    for (const each of [...(await this.ownUsers.statusOf(this.context.directory.spelling(userId))).values()].flat()) {
      if (best.get(each.group)?.status !== 'affiliated') best.set(each.group, each);
    }
    return [...best.values()];
  }

  /** Applies the implicit affiliations: at the start, and after a reload. Never rejects, and outlasts a store failure. */
  async readSettings(): Promise<void> {
    const { directory, clock, log } = this.context;
    const listed = directory.users.map(({ id }) => id);
    this.listed = [...new Set([...this.listed, ...listed])];
    this.cancelRetry?.();
    try {
      await inTurns(this.listed, (user) => unlessDamaged(this.ownUsers.readSettings(user)));
      await tellNewMembers(this.context, this.ownGroups);
      this.listed = directory.users.map(({ id }) => id);
    } catch (error) {
      if (this.isStopped) return;
      if (error instanceof Unavailable) this.cancelRetry = clock.after(STORE_RETRY_MS, () => void this.readSettings());
      else log.error({ cause: messageOf(error) }, 'the implicit affiliations were not applied');
    }
  }

  private async fromOwnUser(asked: Asked, isPublish: boolean, aliases: AliasPublisher): Promise<Answer> {
    const { ownUsers, subscriptions } = this;
    if (!isPublish) return isAboutAliases(asked) ? subscriptions.toAliases(asked) : subscriptions.fromClient(asked);
    return isAboutAliases(asked) || (await aliases.isRefreshedBy(asked))
      ? aliases.publish(asked)
      : ownUsers.publish(asked);
  }

  stop(): void {
    this.isStopped = true;
    this.cancelRetry?.();
  }
}
