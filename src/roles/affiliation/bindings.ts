/** Who is bound where. A user whom the settings bind costs no read of the store. */
import { setsOf } from '../../../machines/affiliation/facts.js';
import { tokenExpiryOf, type Binding } from '../../../machines/affiliation/serviceAuthorisation.js';
import type { User } from '../../settings/schema.js';
import { hostOf } from '../../sip/message/uri.js';
import type { Bindings, Reachable } from '../common/ports.js';
import type { Context } from '../common/context.js';
import { identityKeys, userKey } from './keys.js';
import { isBoundBySettings, profileOf } from './profiles.js';

/** For a user whom only a signed token names. */
const DEFAULT_PROFILE: Omit<User, 'id' | 'identity'> = {
  groups: [],
  home: 'mcdata',
  bound: false,
  transmit: true,
  sendsTo: [],
  receivesFrom: [],
  reportsDispositions: true,
};

/** A token never gives its bearer the identity of another listed user, nor moves a user whom the settings bind. */
export function mayBind({ directory }: Pick<Context, 'directory'>, id: string, identity: string): boolean {
  const user = directory.user(id);
  if (user?.home === 'iwf' || directory.partnerOf(id)) return false;
  const holder = directory.userByIdentity(identity);
  return holder ? holder.id === id : !user?.bound;
}

/** A timer may be late, and the settings may have changed since a binding was made. */
export function isLive(context: Pick<Context, 'directory' | 'clock'>, binding: Binding): boolean {
  const { user, identity, expiresAt = Infinity } = binding;
  const mayBeUnlisted = tokenExpiryOf(binding) !== undefined && context.directory.admitsUnlisted;
  const isAdmitted = mayBeUnlisted || context.directory.user(user) !== undefined;
  return isAdmitted && expiresAt > context.clock.now() && mayBind(context, user, identity);
}

export class StoredBindings implements Bindings {
  constructor(private readonly context: Context) {}

  /** Every request from a user asks this, so it is also where a user's return is noticed. */
  async userAt(identities: readonly string[]): Promise<User | undefined> {
    const user = await this.boundTo(identities);
    if (user) this.context.engine.hear(user.id);
    return user;
  }

  async boundTo(identities: readonly string[]): Promise<User | undefined> {
    const { directory, engine } = this.context;
    for (const identity of identities) {
      const listed = directory.userByIdentity(identity);
      if (listed?.bound && listed.home === 'mcdata') return listed;
    }
    for (const key of identities.flatMap((identity) => identityKeys(directory, identity))) {
      const found = await engine.read(key, (record) => [...record.all('identityBinding').values()]);
      const live = found
        .flatMap(({ context }) => context.binding ?? [])
        .find((binding) => isLive(this.context, binding));
      if (live) return this.userOf(live);
    }
    return undefined;
  }

  async userNamed(id: string): Promise<Reachable | undefined> {
    const { directory, engine } = this.context;
    const listed = directory.user(id);
    if (listed && isBoundBySettings(listed))
      return { user: listed, identities: [{ uri: listed.identity, groups: [] }] };
    const { bindings, clients } = await engine.read(userKey(id), (record) => ({
      bindings: [...record.all('serviceAuthorisation').values()].map(({ context }) => context.binding),
      clients: record.find('userAffiliation')?.context.clients ?? [],
    }));
    const live = bindings.filter((binding) => isLive(this.context, binding));
    if (!live[0]) return undefined;
    const sets = live.length > 1 ? setsOf(clients, profileOf(this.context, id)) : undefined;
    const identities = [...new Set(live.map(({ identity }) => identity))].map((uri) => ({
      uri,
      groups: live
        .filter(({ identity }) => identity === uri)
        .flatMap(({ client }) => sets?.get(client)?.map((group) => group.id) ?? []),
    }));
    return { user: this.userOf(live[0]), identities };
  }

  mayLogOn(id: string): boolean {
    const { directory, settings } = this.context;
    if (directory.user(id)) return true;
    return directory.admitsUnlisted && hostOf(id) === settings.domain;
  }

  private userOf({ user: id, identity }: Binding): User {
    return { ...(this.context.directory.user(id) ?? DEFAULT_PROFILE), id, identity };
  }
}
