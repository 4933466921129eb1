// Users and groups as people name them: `ben`, `ben@mcdata.example`, or the whole ID.
import { editsBetween } from '../codec/spelling.js';
import { UserError } from '../platform/errors.js';
import { printable } from '../platform/terminal.js';
import { idOfRadio } from '../settings/gateways.js';
import type { Settings } from '../settings/schema.js';
import { canonicalUri } from '../sip/message/uri.js';

const MOST_NAMED = 5;
const LONGEST_NAME = 200;

const hasScheme = (text: string): boolean => /^[a-z][a-z\d+.-]*:/i.test(text);

export const isBareName = (text: string): boolean => !hasScheme(text) && !text.includes('@');

const nameIn = (id: string): string => id.slice(id.indexOf(':') + 1).split('@', 1)[0] ?? id;

/** Every user and group that the settings or these documents list, some twice, and the gateways' radios of this name. */
export function* idsIn(
  settings: Settings,
  name: string,
  documents: readonly { id: string; members: ReadonlyMap<string, unknown> }[] = [],
): Generator<string> {
  for (const { id, groups } of settings.users) {
    yield id;
    yield* groups;
  }
  for (const { id } of [...settings.iwf.groups, ...settings.aliases]) yield id;
  const number = Number(/\d+/.exec(name)?.[0]);
  yield* settings.iwf.gateways.flatMap((gateway) => idOfRadio(gateway, number) ?? []);
  for (const { id, members } of [...settings.groups.list, ...documents]) {
    yield id;
    yield* Array.isArray(members) ? members : members.keys();
  }
}

/** A bare name is in `domain`, unless it is known in one other domain alone. Throws a UserError if in several. */
export function idNamed(text: string, domain: string, known: Iterable<string>): string {
  if (!isBareName(text)) return canonicalUri(hasScheme(text) ? text : `sip:${text}`);
  const local = canonicalUri(`sip:${text}@${domain}`);
  const namesakes = new Set<string>();
  for (const id of known) {
    if (id === local) return local;
    if (id.includes(text) && nameIn(id) === text) namesakes.add(id);
  }
  const [first = local, second] = namesakes;
  if (second === undefined) return first;
  throw new UserError(
    printable(`"${text}" could be ${[...namesakes].slice(0, MOST_NAMED).join(' or ')}: give the whole ID`),
  );
}

/** The ID whose name is closest to this one's, if any is close. */
export function nearestId(id: string, known: Iterable<string>): string | undefined {
  const typed = nameIn(id).toLowerCase().slice(0, LONGEST_NAME);
  let nearest: string | undefined;
  let fewest = Math.min(3, typed.length);
  for (const candidate of known) {
    const name = nameIn(candidate).toLowerCase();
    if (Math.abs(name.length - typed.length) > fewest) continue;
    const edits = editsBetween(typed, name);
    // Letters in the wrong order are one slip, though two edits.
    const slips = edits === 2 && [...name].sort().join() === [...typed].sort().join() ? 0.5 : edits;
    if (slips < fewest && slips <= Math.ceil(typed.length / 3)) [nearest, fewest] = [candidate, slips];
  }
  return nearest;
}
