/** Who is bound where. A user whom the settings bind costs no read of the store. */
import type { Binding } from '../../../machines/serviceAuthorisation.js';
import type { User } from '../../settings/schema.js';
import type { Bindings } from '../ports.js';
import type { Site } from '../site.js';
import { identityKey, userKey } from './keys.js';
import { isBoundBySettings } from './profiles.js';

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
export function mayBind({ directory }: Site, id: string, identity: string): boolean {
  const user = directory.user(id);
  if (user?.home === 'iwf' || directory.partnerOf(id)) return false;
  const holder = directory.userByIdentity(identity);
  return holder ? holder.id === id : !user?.bound;
}

export class StoredBindings implements Bindings {
  constructor(private readonly site: Site) {}

  async userAt(identities: readonly string[]): Promise<User | undefined> {
    const { directory, engine } = this.site;
    for (const identity of identities) {
      const listed = directory.userByIdentity(identity);
      if (listed?.bound && listed.home === 'mcdata') return listed;
    }
    for (const identity of identities) {
      const found = await engine.read(identityKey(identity), (record) => [...record.all('identityBinding').values()]);
      const user = this.firstLive(found.flatMap(({ context }) => context.binding ?? []));
      if (user) return user;
    }
    return undefined;
  }

  /** With clients at several identities, the one that was authorised last. */
  async userNamed(id: string): Promise<User | undefined> {
    const { directory, engine } = this.site;
    const listed = directory.user(id);
    if (isBoundBySettings(listed)) return listed;
    const found = await engine.read(userKey(id), (record) => [...record.all('serviceAuthorisation').values()]);
    const newestFirst = found.map(({ context }) => context).sort((a, b) => b.boundAt - a.boundAt);
    return this.firstLive(newestFirst.map(({ binding }) => binding));
  }

  /** A timer may be late, and the settings may have changed since a binding was made. */
  private firstLive(bindings: Binding[]): User | undefined {
    const { site } = this;
    for (const { user: id, identity, expiresAt } of bindings) {
      const listed = site.directory.user(id);
      const isLive = expiresAt === undefined ? listed !== undefined : expiresAt > site.clock.now();
      if (isLive && mayBind(site, id, identity)) return { ...(listed ?? DEFAULT_PROFILE), id, identity };
    }
    return undefined;
  }
}
