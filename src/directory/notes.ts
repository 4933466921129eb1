// What is allowed in the settings and group documents, but probably not meant.
import type { GroupDocument } from '../codec/documents/groupDocument.js';
import type { Stepwise } from '../platform/stepwise.js';
import { printable } from '../platform/terminal.js';
import type { Settings, User } from '../settings/schema.js';
import { formatHop, formatListener } from '../sip/transport/hop.js';
import { isName, trustedSources } from '../sip/transport/trust.js';
import { gatewayOf } from './radios.js';

const MAX_NOTES = 100;
const MAX_NAMED = 3;
const SHORT_TOKEN = 16;

/** What the directory has made of the settings. */
interface Site {
  /** Those that are served here. */
  users: readonly User[];
  usersById: ReadonlyMap<string, User>;
  groups: ReadonlyMap<string, GroupDocument>;
  isPartners: (id: string) => boolean;
}

/** One note for all the names that a fact applies to, or no note if there are none. */
function note(fact: string, names: string[]): string[] {
  if (names.length === 0) return [];
  const more = names.length > MAX_NAMED ? ` and ${names.length - MAX_NAMED} more` : '';
  return [`${fact}: ${names.slice(0, MAX_NAMED).join(', ')}${more}`];
}

const idsOf = (items: { id: string }[]): string[] => items.map(({ id }) => id);

function onUsers(settings: Settings, { users: served, groups, isPartners }: Site): string[] {
  const radios = served.filter(({ id, home }) => home === 'iwf' && !gatewayOf(settings, id));
  const unreachable = served.filter(({ home, contact }) => home === 'mcdata' && !contact && !settings.sip.core);
  const outsiders = served.flatMap(({ id, groups: wanted }) =>
    wanted
      .filter((group) => groups.get(group)?.members.has(id) === false && !gatewayOf(settings, id))
      .map((group) => `${id} in ${group}`),
  );
  const named = new Set([...served.flatMap((user) => user.groups), ...idsOf(settings.iwf.groups)]);
  const unknown = settings.groups.server ? [] : [...named].filter((id) => !groups.has(id) && !isPartners(id));
  return [
    ...note('users with no contact cannot be reached, because sip.core is not set', idsOf(unreachable)),
    ...note(
      "listed users of a partner's domain are served by that partner; only their tokens count here",
      idsOf(settings.users.filter(({ id }) => isPartners(id))),
    ),
    ...note(
      'no gateway can serve the users homed in the IWF, because iwf.token is not set',
      settings.iwf.token ? [] : idsOf(radios),
    ),
    ...note(
      'users[].groups or iwf.groups names groups that are not in groups.list and have no document in groups.directory',
      unknown,
    ),
    ...note('implicit affiliations have no effect for users who are not members', outsiders),
  ];
}

function onRefusals({ disabled, preconfiguredOnly, allowsSds, supportsSds, supportsFd }: GroupDocument): string[] {
  if (disabled) return ['every request is refused, because of <on-network-disabled>'];
  if (preconfiguredOnly) return ['every request is refused, because of <preconfigured-group-use-only>'];
  if (!allowsSds) return ['SDS is refused, because <mcdata-allow-short-data-service> is false'];
  // The document's own notes cover a group that offers neither service.
  return supportsFd && !supportsSds ? ['SDS is refused, because <supported-services> does not offer it'] : [];
}

function onGroup(settings: Settings, { usersById, isPartners }: Site, group: GroupDocument): string[] {
  const { groups } = settings;
  const members = [...group.members.keys()];
  const allAreAffiliated = groups.affiliation === 'all-members' || groups.list.some(({ id }) => id === group.id);
  const unaffiliated = allAreAffiliated
    ? []
    : members.filter((id) => usersById.get(id)?.groups.includes(group.id) === false);
  return [
    ...group.notes,
    ...onRefusals(group),
    ...(isPartners(group.id) ? ["it is of a partner's domain, so our users' requests for it go to that partner"] : []),
    ...note(
      "members that are neither in users nor of a partner's domain cannot be reached",
      members.filter((id) => !usersById.has(id) && !isPartners(id) && !gatewayOf(settings, id)),
    ),
    ...note('members whose "groups" do not name it get none of its messages until they affiliate', unaffiliated),
  ].map((text) => `group ${group.id}: ${text}`);
}

function onGateways(settings: Settings, { usersById, groups, isPartners }: Site): string[] {
  return settings.iwf.gateways.flatMap((gateway) => {
    const { name, token, talkgroups, radios, kind, defaultTo } = gateway;
    const hasNoRadio = (id: string): boolean => {
      const members = groups.get(id)?.members;
      if (!members) return !settings.groups.server && !isPartners(id);
      return ![...members.keys()].some((member) => gatewayOf(settings, member) === gateway);
    };
    const isKnown = (id: string): boolean =>
      usersById.has(id) || groups.has(id) || isPartners(id) || gatewayOf(settings, id) !== undefined;
    return [
      ...(token.length < SHORT_TOKEN ? [`a token of fewer than ${SHORT_TOKEN} characters can be guessed`] : []),
      ...note(
        'a talkgroup carries nothing unless its group exists and has one of the radios as a member',
        talkgroups.map(([, group]) => group).filter(hasNoRadio),
      ),
      ...note(
        "radios of a partner's domain are served by that partner",
        radios.map(({ ids }) => ids).filter(isPartners),
      ),
      ...note('defaultTo is neither a listed user nor a group', defaultTo && !isKnown(defaultTo) ? [defaultTo] : []),
      ...(kind && !defaultTo ? ['without defaultTo, statuses, positions and emergencies may have nowhere to go'] : []),
    ].map((text) => `gateway ${name}: ${text}`);
  });
}

function onService({ http, iwf, timers, users }: Settings): string[] {
  const tokens = [
    { id: 'http.adminToken', token: http.adminToken },
    { id: 'http.readToken', token: http.readToken },
    { id: 'iwf.token', token: iwf.token },
    ...users,
  ];
  return [
    ...note(
      `tokens of fewer than ${SHORT_TOKEN} characters can be guessed`,
      idsOf(tokens.filter(({ token }) => token !== undefined && token.length < SHORT_TOKEN)),
    ),
    ...(['0.0.0.0', '::'].includes(http.listen.host) && !http.publicUrl
      ? ['http.listen names no address that file URLs could carry: set http.publicUrl']
      : []),
    ...(timers.TDC2 > timers.maxTDC2 ? ['timers.TDC2 is longer than timers.maxTDC2, which cuts it short'] : []),
  ];
}

function onSources({ sip, partners }: Settings): string[] {
  const { ca, trustedNames } = sip.tls ?? {};
  const ofPartners = partners.flatMap(({ trusted }) => trusted);
  const isCore = trustedSources(sip.trusted);
  const wildcards = sip.listen.filter(({ transport, host }) => transport === 'udp' && /^(0\.0\.0\.0|::)$/.test(host));
  return [
    ...note(
      'sip.trusted lets anyone send as any user',
      sip.trusted.filter((range) => range.endsWith('/0')),
    ),
    ...(sip.trusted.length + ofPartners.length === 0 && !ca
      ? ['sip.trusted is empty, so every SIP request is refused']
      : []),
    ...(ca && !trustedNames
      ? ['any certificate that sip.tls.ca has signed may send as any user: set sip.tls.trustedNames']
      : []),
    ...note(
      "certificates' names have no effect, because sip.tls.ca is not set",
      ca ? [] : [...(trustedNames ?? []), ...ofPartners.filter(isName)],
    ),
    ...note(
      "partners' sources that are also in sip.trusted or sip.tls.trustedNames may send as any user",
      ofPartners.filter((entry) =>
        isName(entry) ? trustedNames?.includes(entry) : isCore(entry.replace(/\/\d+$|[[\]]/g, '')),
      ),
    ),
    ...note(
      'a UDP listener on all addresses may answer from another address than the one asked; list each address in sip.listen',
      wildcards.map(formatListener),
    ),
  ];
}

function onHops({ sip, partners, users }: Settings): string[] {
  if (sip.listen.some(({ transport }) => transport === 'udp')) return [];
  const hops = [sip.core, ...partners.map(({ nextHop }) => nextHop), ...users.map(({ contact }) => contact)];
  return note(
    'hops over UDP cannot be reached, because sip.listen has no udp: listener',
    hops.flatMap((hop) => (hop?.transport === 'udp' ? [formatHop(hop)] : [])),
  );
}

export function* notesOn(settings: Settings, site: Site, onFiles: string[]): Stepwise<string[]> {
  const notes: string[] = [];
  for (const check of [onService, onSources, onHops, onUsers, onGateways]) {
    notes.push(...check(settings, site));
    yield;
  }
  for (const group of site.groups.values()) {
    notes.push(...onGroup(settings, site, group));
    yield;
  }
  notes.push(...onFiles);
  const more = notes.length > MAX_NOTES ? [`... and ${notes.length - MAX_NOTES} more`] : [];
  return [...notes.slice(0, MAX_NOTES).map(printable), ...more];
}
