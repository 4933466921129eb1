// Who is who: users, partners and groups. IDs may be given in any spelling; those that come back are canonical.
import type { GroupDocument } from '../codec/documents/groupDocument.js';
import type { Clock } from '../platform/clock.js';
import type { Log } from '../platform/log.js';
import { atOnce, eachOf, type Stepwise, withPauses } from '../platform/stepwise.js';
import type { GatewaySettings } from '../settings/gateways.js';
import type { Partner, Settings, User } from '../settings/schema.js';
import { telephoneNumber } from '../sip/message/telephone.js';
import { canonicalUri, hostOf } from '../sip/message/uri.js';
import type { Source } from '../sip/transport/transport.js';
import { trustedPeers } from '../sip/transport/trust.js';
import { type Authenticated, loadAccessTokenVerifier, type VerifyAccessToken } from './accessTokens.js';
import { type GroupFolder, readGroupFolder } from './groupFolder.js';
import { type GroupLookup, GroupServer } from './groupServer.js';
import { documentOf } from './listedGroups.js';
import { idNamed, idsIn } from './names.js';
import { notesOn } from './notes.js';
import { gatewayOf, radioOf } from './radios.js';
import { Spellings, withMembersSpelt, withSpellings } from './spellings.js';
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
  settings: Settings;
  users: readonly User[];
  usersById: Map<string, User>;
  usersByIdentity: Map<string, User>;
  /** Of the IDs, and of the public user identities, that are telephone numbers. */
  spellings: { ids: Spellings; identities: Spellings };
  userIdsByToken: Map<string, string>;
  partnersByDomain: Map<string, Partner>;
  partnersByPsi: Map<string, Partner>;
  partnersSources: { partner: Partner; has(source: Source): boolean }[];
  groups: Map<string, GroupDocument>;
  parsed: GroupFolder['parsed'];
  /** The groups of `groups.list`, by member. */
  listedGroupsOf: Map<string, string[]>;
  groupServer?: GroupServer;
  verifyAccessToken?: VerifyAccessToken;
  notes: string[];
}

async function readSources({ groups, authorisation }: Settings, ports: Ports, before?: Contents): Promise<Sources> {
  return {
    ...(groups.directory === undefined
      ? { groups: [], notes: [] }
      : await readGroupFolder(groups.directory, groups.list, before?.parsed)),
    verifyAccessToken: authorisation.jwt && (await loadAccessTokenVerifier(authorisation.jwt, ports)),
  };
}

function* index(settings: Settings, sources: Sources, { clock, log }: Ports, before?: Contents): Stepwise<Contents> {
  const { server } = settings.groups;
  const partnersByDomain = new Map(settings.partners.map((partner) => [partner.domain, partner]));
  const isPartners = (id: string): boolean => partnersByDomain.size > 0 && partnersByDomain.has(hostOf(id) ?? '');

  const users: User[] = [];
  const usersById = new Map<string, User>();
  const usersByIdentity = new Map<string, User>();
  const userIdsByToken = new Map<string, string>();
  const spellings = { ids: new Spellings(), identities: new Spellings() };
  const documents = [...sources.groups, ...settings.groups.list.map(documentOf)];
  const defined = new Set<string>();
  yield* eachOf([...settings.users, ...documents], ({ id }) => {
    spellings.ids.add(id);
    if (telephoneNumber(id)) defined.add(id);
  });
  /** A number that only a list names keeps the first spelling that is met. */
  const spelt = (id: string): string => {
    spellings.ids.add(id);
    return defined.has(id) ? id : (spellings.ids.of(id)[0] ?? id);
  };

  yield* eachOf(settings.users, (listed) => {
    const user = withSpellings(radioOf(settings, listed.id, listed) ?? listed, spelt);
    // A partner's user may be listed for the sake of a token, to download our files.
    if (user.token) userIdsByToken.set(digestOf(user.token), user.id);
    if (isPartners(user.id)) return;
    users.push(user);
    usersById.set(user.id, user);
    usersByIdentity.set(user.identity, user);
    spellings.identities.add(user.identity);
  });

  const groups = new Map<string, GroupDocument>();
  const listedGroupsOf = new Map<string, string[]>();
  for (const [at, document] of documents.entries()) {
    const group = withMembersSpelt(document, spelt);
    groups.set(group.id, group);
    yield;
    if (at < sources.groups.length) continue;
    yield* eachOf([...group.members.keys()], (member) => {
      listedGroupsOf.set(member, (listedGroupsOf.get(member) ?? []).concat(group.id));
    });
  }

  return {
    settings,
    users,
    usersById,
    usersByIdentity,
    spellings,
    userIdsByToken,
    listedGroupsOf,
    parsed: sources.parsed,
    partnersByDomain,
    partnersByPsi: new Map(
      settings.partners.flatMap((partner) => [partner.terminating, partner.controlling].map((psi) => [psi, partner])),
    ),
    partnersSources: settings.partners.map((partner) => ({ partner, has: trustedPeers(partner.trusted) })),
    groups,
    groupServer: server && (before?.groupServer?.reloaded(server) ?? new GroupServer(server, clock, log)),
    verifyAccessToken: sources.verifyAccessToken,
    notes: yield* notesOn(settings, { users, usersById, groups, isPartners }, sources.notes),
  };
}

function find<Value>(byUri: Map<string, Value>, uri: string): Value | undefined {
  return byUri.get(uri) ?? byUri.get(canonicalUri(uri));
}

export class Directory {
  /** The numbers that the store's keys spell in their own way. They are read at the start. */
  readonly stored = { ids: new Spellings(), identities: new Spellings() };
  private reloading: Promise<unknown> = Promise.resolve();

  private constructor(
    private contents: Contents,
    private readonly ports: Ports,
  ) {}

  /** Reads the group documents and the token keys. Throws a UserError that names file, line and cause. */
  static async load(settings: Settings, ports: Ports): Promise<Directory> {
    return new Directory(await withPauses(index(settings, await readSources(settings, ports), ports)), ports);
  }

  /** Reads no file, and so knows no token keys. */
  static of(settings: Settings, groups: GroupDocument[], ports: Ports): Directory {
    return new Directory(atOnce(index(settings, { groups, notes: [] }, ports)), ports);
  }

  /** Replaces everything, or throws and replaces nothing. Reloads take effect in the order they were asked for. */
  reload(settings: Settings): Promise<void> {
    const reloaded = this.reloading.then(async () => {
      this.contents = await withPauses(
        index(settings, await readSources(settings, this.ports, this.contents), this.ports, this.contents),
      );
    });
    this.reloading = reloaded.catch(() => undefined);
    return reloaded;
  }

  /** The settings as last reloaded. Tokens are read from here for each request, so that a reload changes them. */
  get latest(): Settings {
    return this.contents.settings;
  }

  /** The users served here: those listed, except any of a partner's domain. */
  get users(): readonly User[] {
    return this.contents.users;
  }

  /** The groups of the folder and of `groups.list`; a group management server may know more. */
  get groups(): GroupDocument[] {
    return [...this.contents.groups.values()];
  }

  /** What is allowed but probably not meant, each as one printable line. */
  get notes(): string[] {
    return this.contents.notes;
  }

  /** The one spelling under which an ID is compared and stored. It differs from the canonical URI only for a number. */
  readonly spelling = (given: string): string => {
    const id = canonicalUri(given);
    const number = telephoneNumber(id);
    const { usersById, groups, spellings } = this.contents;
    if (number === undefined || usersById.has(id) || groups.has(id)) return id;
    // The host of a SIP URI says who serves the ID, so it is kept.
    return spellings.ids.of(id)[0] ?? this.stored.ids.of(id)[0] ?? (id.startsWith('tel:') ? number : id);
  };

  user(id: string): User | undefined {
    const { usersById, settings } = this.contents;
    const listed = usersById.get(id) ?? usersById.get(this.spelling(id));
    if (listed || settings.iwf.gateways.length === 0 || this.partnerOf(id)) return listed;
    return radioOf(settings, canonicalUri(id));
  }

  /** The entry of `iwf.gateways` that has this radio. The ID must be canonical. */
  gatewayOf(id: string): GatewaySettings | undefined {
    return gatewayOf(this.contents.settings, id);
  }

  /** The ID of a user or group as a person types it. Throws a UserError if the name fits several. */
  idNamed(text: string): string {
    return this.spelling(idNamed(text, this.latest.domain, idsIn(this.latest, text, this.groups)));
  }

  userByIdentity(uri: string): User | undefined {
    const { usersByIdentity, spellings } = this.contents;
    return find(usersByIdentity, uri) ?? usersByIdentity.get(spellings.identities.of(uri)[0] ?? '');
  }

  partnerOf(id: string): Partner | undefined {
    const { partnersByDomain } = this.contents;
    return partnersByDomain.size > 0 ? partnersByDomain.get(hostOf(id) ?? '') : undefined;
  }

  partnerByPsi(psi: string): Partner | undefined {
    return find(this.contents.partnersByPsi, psi);
  }

  /** Those whose `trusted` has this source's address or certificate. */
  partnersAt(source: Source): Partner[] {
    return this.contents.partnersSources.filter((sources) => sources.has(source)).map(({ partner }) => partner);
  }

  /** The groups that the user is affiliated to without asking: by its own `groups`, or as a member in `groups.list`. */
  implicitGroupsOf(userId: string): readonly string[] {
    const own = this.user(userId)?.groups ?? [];
    const listed = find(this.contents.listedGroupsOf, userId);
    return listed ? [...own, ...listed] : own;
  }

  /** Membership, and `groups.affiliation`, are for the caller to check. */
  isImplicitlyAffiliated(userId: string, groupId: string): boolean {
    const groups = this.implicitGroupsOf(userId);
    return groups.length > 0 && (groups.includes(groupId) || groups.includes(canonicalUri(groupId)));
  }

  /** Answers at once unless the group management server must be asked. Never rejects. */
  group(id: string): GroupLookup | Promise<GroupLookup> {
    const { groups, groupServer } = this.contents;
    const group = groups.get(id) ?? groups.get(this.spelling(id));
    if (group) return { kind: 'found', group };
    return groupServer?.group(this.spelling(id), this.spelling) ?? { kind: 'unknown' };
  }

  /** Whether a signed token can name a user who is not listed. */
  get admitsUnlisted(): boolean {
    return this.latest.authorisation.jwt?.listedUsersOnly === false;
  }

  /** Whose token this is. */
  async authenticate(token: string): Promise<Authenticated | undefined> {
    const listed = this.contents.userIdsByToken.get(digestOf(token));
    if (listed !== undefined) return { userId: listed };
    const bearer = await this.contents.verifyAccessToken?.(token);
    if (!bearer) return undefined;
    const userId = this.spelling(bearer.userId);
    // A partner's user is not ours to list, and may download our files.
    return (this.user(userId) ?? this.partnerOf(userId)) || this.admitsUnlisted ? { ...bearer, userId } : undefined;
  }
}
