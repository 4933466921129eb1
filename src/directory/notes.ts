// What is allowed in the settings and group documents, but probably not meant.
import type { GroupDocument } from '../codec/groupDocument.js';
import { printable } from '../platform/terminal.js';
import type { Settings } from '../settings/schema.js';
import { formatHop } from '../sip/hop.js';

const MAX_NOTES = 100;
const MAX_NAMED = 3;
const SHORT_TOKEN = 16;

type Groups = ReadonlyMap<string, GroupDocument>;
type IsPartners = (id: string) => boolean;

/** One note however many names it is true of, and none for none. */
function note(fact: string, names: string[]): string[] {
  if (names.length === 0) return [];
  const more = names.length > MAX_NAMED ? ` and ${names.length - MAX_NAMED} more` : '';
  return [`${fact}: ${names.slice(0, MAX_NAMED).join(', ')}${more}`];
}

const idsOf = (items: { id: string }[]): string[] => items.map(({ id }) => id);

function onUsers(settings: Settings, groups: Groups, isPartners: IsPartners): string[] {
  const served = settings.users.filter(({ id }) => !isPartners(id));
  const radios = served.filter(({ home }) => home === 'iwf');
  const unreachable = served.filter(({ home, contact }) => home === 'mcdata' && !contact && !settings.sip.core);
  const outsiders = served.flatMap(({ id, groups: wanted }) =>
    wanted.filter((group) => groups.get(group)?.members.has(id) === false).map((group) => `${id} in ${group}`),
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
    ...note('users[].groups or iwf.groups names groups that have no document in groups.directory', unknown),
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

function onGroups({ users }: Settings, groups: Groups, isPartners: IsPartners): string[] {
  const listed = new Set(idsOf(users));
  return [...groups.values()].flatMap((group) =>
    [
      ...group.notes,
      ...onRefusals(group),
      ...(isPartners(group.id)
        ? ["it is of a partner's domain, so our users' requests for it go to that partner"]
        : []),
      ...note(
        "members that are neither in users nor of a partner's domain cannot be reached",
        [...group.members.keys()].filter((member) => !listed.has(member) && !isPartners(member)),
      ),
    ].map((text) => `group ${group.id}: ${text}`),
  );
}

function onService({ http, iwf, sip, timers, users }: Settings): string[] {
  const tokens = [{ id: 'http.adminToken', token: http.adminToken }, { id: 'iwf.token', token: iwf.token }, ...users];
  return [
    ...note(
      `tokens of fewer than ${SHORT_TOKEN} characters can be guessed`,
      idsOf(tokens.filter(({ token }) => token !== undefined && token.length < SHORT_TOKEN)),
    ),
    ...note(
      'sip.trusted lets anyone send as any user',
      sip.trusted.filter((range) => range.endsWith('/0')),
    ),
    ...(sip.trusted.length === 0 && !sip.tls?.ca ? ['sip.trusted is empty, so every SIP request is refused'] : []),
    ...(['0.0.0.0', '::'].includes(http.listen.host) && !http.publicUrl
      ? ['http.listen names no address that file URLs could carry: set http.publicUrl']
      : []),
    ...(timers.TDC2 > timers.maxTDC2 ? ['timers.TDC2 is longer than timers.maxTDC2, which cuts it short'] : []),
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

export function notesOn(settings: Settings, groups: Groups, isPartners: IsPartners, onFiles: string[]): string[] {
  const notes = [
    ...onService(settings),
    ...onHops(settings),
    ...onUsers(settings, groups, isPartners),
    ...onGroups(settings, groups, isPartners),
    ...onFiles,
  ];
  const more = notes.length > MAX_NOTES ? [`... and ${notes.length - MAX_NOTES} more`] : [];
  return [...notes.slice(0, MAX_NOTES).map(printable), ...more];
}
