// Who is who: users, partners and groups. IDs may be given in any spelling; those that come back are canonical.
import type { GroupDocument } from '../codec/groupDocument.js';
import type { Clock } from '../platform/clock.js';
import type { Log } from '../platform/log.js';
import type { Partner, Settings, User } from '../settings/schema.js';
import { canonicalUri, hostOf } from '../sip/uri.js';
import { type Authenticated, loadAccessTokenVerifier, type VerifyAccessToken } from './accessTokens.js';
import { type GroupFolder, readGroupFolder } from './groupFolder.js';
import { type GroupLookup, GroupServer } from './groupServer.js';
import { notesOn } from './notes.js';
import { digestOf } from './tokens.js';

export type { GroupLookup };

interface Ports {
  clock: Clock;
  log: Log;
}

/** What is read from files other than the settings. */
interface Sources extends GroupFolder {
  verifyAccessToken?: VerifyAccessToken;
}

/** All that a reload replaces, at one stroke. */
interface Contents {
  users: readonly User[];
  usersById: Map<string, User>;
  usersByIdentity: Map<string, User>;
  userIdsByToken: Map<string, string>;
  partnersByDomain: Map<string, Partner>;
  partnersByPsi: Map<string, Partner>;
  groups: Map<string, GroupDocument>;
  groupServer?: GroupServer;
  verifyAccessToken?: VerifyAccessToken;
  notes: string[];
}

async function readSources({ groups, authorisation }: Settings, ports: Ports): Promise<Sources> {
  return {
    ...(groups.directory === undefined ? { groups: [], notes: [] } : await readGroupFolder(groups.directory)),
    verifyAccessToken: authorisation.jwt && (await loadAccessTokenVerifier(authorisation.jwt, ports)),
  };
}

function index(settings: Settings, sources: Sources, { clock, log }: Ports): Contents {
  const partnersByDomain = new Map(settings.partners.map((partner) => [partner.domain, partner]));
  const isPartners = (id: string): boolean => partnersByDomain.has(hostOf(id) ?? '');
  const users = settings.users.filter(({ id }) => !isPartners(id));
  const groups = new Map(sources.groups.map((group) => [group.id, group]));
  return {
    users,
    usersById: new Map(users.map((user) => [user.id, user])),
    usersByIdentity: new Map(users.map((user) => [user.identity, user])),
    // A partner's user may be listed for the sake of a token, to download our files.
    userIdsByToken: new Map(settings.users.flatMap(({ id, token }) => (token ? [[digestOf(token), id]] : []))),
    partnersByDomain,
    partnersByPsi: new Map(
      settings.partners.flatMap((partner) => [partner.terminating, partner.controlling].map((psi) => [psi, partner])),
    ),
    groups,
    groupServer: settings.groups.server && new GroupServer(settings.groups.server, clock, log),
    verifyAccessToken: sources.verifyAccessToken,
    notes: notesOn(settings, groups, isPartners, sources.notes),
  };
}

function find<Value>(byUri: Map<string, Value>, uri: string): Value | undefined {
  return byUri.get(uri) ?? byUri.get(canonicalUri(uri));
}

export class Directory {
  private reloading: Promise<unknown> = Promise.resolve();

  private constructor(
    private contents: Contents,
    private readonly ports: Ports,
  ) {}

  /** Reads the group documents and the token keys. Throws a UserError that names file, line and cause. */
  static async load(settings: Settings, ports: Ports): Promise<Directory> {
    return new Directory(index(settings, await readSources(settings, ports), ports), ports);
  }

  /** Reads no file, and so knows no token keys. */
  static of(settings: Settings, groups: GroupDocument[], ports: Ports): Directory {
    return new Directory(index(settings, { groups, notes: [] }, ports), ports);
  }

  /** Replaces everything, or throws and replaces nothing. Reloads take effect in the order they were asked for. */
  reload(settings: Settings): Promise<void> {
    const reloaded = this.reloading.then(async () => {
      this.contents = index(settings, await readSources(settings, this.ports), this.ports);
    });
    this.reloading = reloaded.catch(() => undefined);
    return reloaded;
  }

  /** The users served here: those listed, except any of a partner's domain. */
  get users(): readonly User[] {
    return this.contents.users;
  }

  /** The groups of the folder; a group management server may know more. */
  get groups(): GroupDocument[] {
    return [...this.contents.groups.values()];
  }

  /** What is allowed but probably not meant, each as one printable line. */
  get notes(): string[] {
    return this.contents.notes;
  }

  user(id: string): User | undefined {
    return find(this.contents.usersById, id);
  }

  userByIdentity(uri: string): User | undefined {
    return find(this.contents.usersByIdentity, uri);
  }

  partnerOf(id: string): Partner | undefined {
    const { partnersByDomain } = this.contents;
    return partnersByDomain.size > 0 ? partnersByDomain.get(hostOf(id) ?? '') : undefined;
  }

  partnerByPsi(psi: string): Partner | undefined {
    return find(this.contents.partnersByPsi, psi);
  }

  /** Whether the user's `groups` names the group. Membership, and `groups.affiliation`, are for the caller to check. */
  isImplicitlyAffiliated(userId: string, groupId: string): boolean {
    const groups = this.user(userId)?.groups ?? [];
    return groups.length > 0 && (groups.includes(groupId) || groups.includes(canonicalUri(groupId)));
  }

  /** Answers at once unless the group management server must be asked. Never rejects. */
  group(id: string): GroupLookup | Promise<GroupLookup> {
    const group = find(this.contents.groups, id);
    if (group) return { kind: 'found', group };
    return this.contents.groupServer?.group(canonicalUri(id)) ?? { kind: 'unknown' };
  }

  /** Whose token this is. A signed token may name a user who is not listed. */
  async authenticate(token: string): Promise<Authenticated | undefined> {
    const userId = this.contents.userIdsByToken.get(digestOf(token));
    return userId === undefined ? this.contents.verifyAccessToken?.(token) : { userId };
  }
}
