/** Binding and logging off (TS 24.282 7.3), by `poc-settings` PUBLISH or for a registration. The token goes no further than this file. */
import { FOREVER } from '../../../machines/affiliation/facts.js';
import {
  tokenExpiryOf,
  type Authorised,
  type Binding,
  type Registration,
  type SettingsPublished,
} from '../../../machines/affiliation/serviceAuthorisation.js';
import { Unavailable, type Verdict } from '../../engine/jobs.js';
import { instanceName, type RecordView } from '../../engine/record.js';
import type { Answer } from '../../sip/message/message.js';
import { isSameIdentity } from '../../sip/message/telephone.js';
import type { User } from '../../settings/schema.js';
import type { RecordKey } from '../../store/store.js';
import type { Bindings } from '../common/ports.js';
import type { Context } from '../common/context.js';
import { withInfo } from '../common/outgoing.js';
import { mayBind } from './bindings.js';
import { identityKey, identityKeys, userKey } from './keys.js';
import type { OwnGroups } from './ownGroups.js';
import { isBoundBySettings, profileOf } from './profiles.js';
import { check, given, published, refuse, type Asked } from './request.js';

const MACHINE = 'serviceAuthorisation';
/** The first attempt finds which other records a new binding touches, and the next one locks them too. */
const MOST_ATTEMPTS = 3;

function clientTagged(record: RecordView, etag: string | undefined): string | undefined {
  if (etag === undefined) return undefined;
  return [...record.all(MACHINE)].find(([, { context }]) => context.etag === etag)?.[0];
}

/** Ends the binding with its registration, if that comes before the end of its token. */
function within(binding: Binding, registration: Registration | undefined): Binding {
  if (!registration) return binding;
  const tokenExpiresAt = binding.expiresAt;
  const expiresAt = Math.min(tokenExpiresAt ?? Infinity, registration.endsAt);
  return { ...binding, expiresAt, registration: { ...registration, tokenExpiresAt } };
}

export const isAt = ({ identity }: Binding, identities: readonly string[]): boolean =>
  identities.some((each) => isSameIdentity(each, identity));

export class Authorisation {
  constructor(
    private readonly context: Context,
    private readonly bindings: Bindings,
    private readonly ownGroups: OwnGroups,
  ) {}

  publish(asked: Asked): Promise<Answer> {
    const { expires, ifMatch, info } = asked;
    const restsOnBinding = info.accessToken === undefined && (ifMatch ?? info.requestUri) !== undefined;
    return expires === 0 || restsOnBinding ? this.updateOrLogOff(asked) : this.authorise(asked);
  }

  async authorise(asked: Asked, registration?: Registration): Promise<Answer> {
    const { context } = this;
    const { identities, ifMatch, info } = asked;
    const bearer = info.accessToken === undefined ? undefined : await context.directory.authenticate(info.accessToken);
    const { userId: user, expiresAt } = bearer ?? {};
    // A core may assert both a SIP and a tel URI. If one of them is listed, it decides.
    const identity = identities.find((each) => context.directory.userByIdentity(each)) ?? identities[0];
    const client =
      info.clientId ?? (user && (await context.engine.read(userKey(user), (record) => clientTagged(record, ifMatch))));
    const refused = check(context, asked, {
      type: registration ? 'core.register' : 'ue.authorise',
      user,
      mayBind: user !== undefined && identity !== undefined && mayBind(context, user, identity),
      namesClient: client !== undefined,
    });
    if (refused) return refused;
    if (user === undefined || identity === undefined) throw new Error('the checks passed a client that is not known');

    const etag = context.random.uuid();
    const binding = { user, client: client ?? '', identity, expiresAt };
    const { refusal, otherClients } = await this.bind(binding, { etag, ifMatch, registration });
    if (refusal) return refuse(context, asked, MACHINE, refusal, user);
    context.engine.hear(user);
    await this.ownGroups.update(user, context.directory.implicitGroupsOf(user));
    const answer = published({ expires: this.secondsUntil(expiresAt) }, etag);
    return otherClients === 0 ? answer : withInfo(answer, { multipleDevices: true });
  }

  /** Lets a binding last as long as a renewed registration, or as its token if that is shorter. */
  async prolong(binding: Binding, registration: Registration): Promise<void> {
    await this.bind(binding, { registration });
  }

  /** RFC 3903 6 step 4: the answer gives the true lifetime, so that the client comes back with a newer token. */
  private secondsUntil(expiresAt = Infinity): number {
    return Math.min(FOREVER, Math.max(1, Math.floor((expiresAt - this.context.clock.now()) / 1000)));
  }

  /** Without an `etag`, it only renews a binding that still stands, with the token that it has by then. */
  private async bind(
    { user, client, identity, expiresAt }: Omit<Binding, 'identityKey'>,
    { etag, ifMatch, registration }: { etag?: string; ifMatch?: string; registration?: Registration },
  ): Promise<Verdict & { otherClients: number }> {
    const { engine, directory } = this.context;
    const { aheadMs } = engine;
    const binding = { user, client, identity, identityKey: identityKey(identity), ...(aheadMs > 0 && { aheadMs }) };
    const key = userKey(user);
    const keysOfIdentity = identityKeys(directory, identity);
    const held = new Set<RecordKey>(keysOfIdentity);
    let isGone = false;
    let otherClients = 0;
    for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
      const verdict = await engine.submit({
        key,
        alsoHold: [...held],
        input: (view) => {
          const clients = view(key).all(MACHINE);
          const before = clients.get(client)?.context;
          const tag = etag ?? before?.etag;
          isGone = tag === undefined;
          if (tag === undefined) return undefined;
          const displaces = keysOfIdentity
            .flatMap((each) => [...view(each).all('identityBinding').values()])
            .flatMap(({ context }) => context.binding ?? [])
            .filter((other) => other.user !== user)
            .map((other) => ({ key: userKey(other.user), client: other.client }));
          const touched = given(before?.binding.identityKey, ...displaces.map((each) => each.key));
          const missing = touched.filter((each) => !held.has(each));
          for (const each of missing) held.add(each);
          if (missing.length > 0) return undefined;
          otherClients = clients.size - Number(clients.has(client));
          const standing = before && isAt(before.binding, [identity]) ? before.binding.registration : undefined;
          const profile = profileOf(this.context, user);
          const byToken = {
            ...binding,
            expiresAt: before && etag === undefined ? tokenExpiryOf(before.binding) : expiresAt,
          };
          const facts = {
            binding: within(byToken, registration ?? standing),
            profile,
            otherClients,
            displaces,
            etag: tag,
            ifMatch,
          };
          const event: Omit<Authorised, 'at'> = { type: 'ue.authorise', ...facts };
          return { instance: instanceName(MACHINE, client), event };
        },
      });
      if (isGone || (verdict.status ?? verdict.refusal)) return { ...verdict, otherClients };
    }
    throw new Unavailable('the bindings of this identity keep changing');
  }

  private async updateOrLogOff(asked: Asked): Promise<Answer> {
    const { context } = this;
    const { identities, info } = asked;
    const user = await this.bindings.userAt(identities);
    const refused = check(context, asked, {
      type: 'ue.settings',
      user: user?.id,
      usersNamed: given(info.requestUri),
      namesClient: info.clientId !== undefined,
    });
    if (refused) return refused;
    if (!user) throw new Error('the checks passed a user who is not bound');

    return this.tellClients(user, asked);
  }

  /** Updates the settings of the clients that the request means, or with Expires 0 logs them off. */
  async tellClients(user: User, asked: Asked): Promise<Answer> {
    const { context } = this;
    const { expires, ifMatch } = asked;
    const key = userKey(user.id);
    const { clients, groups } = await context.engine.read(key, (record) => ({
      clients: this.clientsMeant(record, asked).map((client) => ({
        client,
        binding: record.find(MACHINE, client)?.context.binding,
      })),
      groups: record.find('userAffiliation')?.context.announced.map(({ id }) => id) ?? [],
    }));
    const etag = context.random.uuid();
    const type = expires === 0 ? 'ue.logOff' : 'ue.settings';
    for (const { client, binding } of clients) {
      // The machine compares identities as they are spelt.
      const identities = binding && isAt(binding, asked.identities) ? [binding.identity] : asked.identities;
      const facts = { identities, isBoundBySettings: isBoundBySettings(user), etag, ifMatch };
      const event: Omit<SettingsPublished, 'at'> = { type, client, ...facts };
      const input = { instance: instanceName(MACHINE, client), event };
      const alsoHold = identities.flatMap((identity) => identityKeys(context.directory, identity));
      const { refusal } = await context.engine.submit({
        key,
        alsoHold: [...new Set([...alsoHold, ...given(binding?.identityKey)])],
        input,
      });
      if (refusal) return refuse(context, asked, MACHINE, refusal, user.id);
    }
    if (expires === 0) await this.ownGroups.update(user.id, groups);
    const binding = clients[0]?.binding;
    return published({ expires: expires && this.secondsUntil(binding && tokenExpiryOf(binding)) }, etag);
  }

  /**
   * A log-off that names no client covers all that are not bound to another identity, so that a user who has lost the
   * client IDs can still log off.
   */
  private clientsMeant(record: RecordView, { info, ifMatch, identities }: Asked): string[] {
    if (info.clientId !== undefined) return [info.clientId];
    if (ifMatch !== undefined) return [clientTagged(record, ifMatch) ?? ''];
    const bound = record.all(MACHINE);
    const affiliated = record.find('userAffiliation')?.context.clients.map(({ id }) => id) ?? [];
    return [...new Set([...bound.keys(), ...affiliated])].filter((client) => {
      const binding = bound.get(client)?.context.binding;
      return binding === undefined || isAt(binding, identities);
    });
  }
}
