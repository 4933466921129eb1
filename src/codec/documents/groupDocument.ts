// The group document of TS 24.481 7.2, as far as MCData uses it.
import { ICSI } from '../constants.js';
import { CodecError, excerpt, malformed } from '../error.js';
import { ALERT_ACTION, grantedTo, type RuleContext, TRANSMIT_ACTION } from './groupRules.js';
import { readStatuses, STATUS_SETTING } from './groupStatuses.js';
import { CODEC_LIMITS } from '../limits.js';
import { entriesOf } from './resourceLists.js';
import { nearMiss } from '../spelling.js';
import {
  attributeOf,
  booleanIn,
  childrenOf,
  elementsOf,
  expectRoot,
  findAll,
  isStandard,
  readXml,
  requiredAttributeOf,
  textIn,
  type XmlElement,
} from '../xml/xml.js';
import { escapeXml, writeDocument } from '../xml/xmlWriter.js';

export interface GroupMember {
  mayTransmit: boolean;
  mayAlert?: boolean;
  maxRequestSize?: number;
}

/** Sizes are in octets. */
export interface GroupDocument {
  id: string;
  name?: string;
  disabled: boolean;
  preconfiguredOnly: boolean;
  allowsSds: boolean;
  allowsFd: boolean;
  supportsSds: boolean;
  supportsFd: boolean;
  maxSdsSize?: number;
  maxFdSize?: number;
  maxAutoReceiveSize?: number;
  /** Only an explicit false forbids an enhanced status. */
  allowsStatus?: boolean;
  /** The text of each enhanced status, by its ID. */
  statuses?: Map<number, string>;
  /** By MCData ID, in document order. */
  members: Map<string, GroupMember>;
  /** What is valid but probably not what the writer meant. Each starts with its line. */
  notes: string[];
}

const SETTING = {
  disabled: 'on-network-disabled',
  preconfiguredOnly: 'preconfigured-group-use-only',
  allowsSds: 'mcdata-allow-short-data-service',
  allowsFd: 'mcdata-allow-file-distribution',
  maxSdsSize: 'mcdata-on-network-max-data-size-for-SDS',
  maxFdSize: 'mcdata-on-network-max-data-size-for-FD',
  maxAutoReceiveSize: 'mcdata-on-network-max-data-size-auto-recv',
};
const MEMBER_ID = 'mcdata-mcdata-id';
const MEMBER_LIMIT = 'mcdata-max-data-in-single-request';

const KNOWN_NAMES = [
  ...Object.values(SETTING),
  ...Object.values(STATUS_SETTING),
  ...[MEMBER_ID, MEMBER_LIMIT, TRANSMIT_ACTION, ALERT_ACTION],
  ...['list', 'entry', 'ruleset', 'rule', 'conditions', 'actions', 'supported-services', 'service'],
];

const MAX_NOTES = 20;
/** Checking a name's spelling is slow, and no real document has this many different ones. */
const MAX_NAMES_CHECKED = 500;

type Note = RuleContext['note'];

/** `canonical` gives the one spelling under which an ID is compared and returned. */
export function readGroupDocument(bytes: Uint8Array, canonical: (uri: string) => string): GroupDocument {
  const root = expectRoot(readXml(bytes, undefined, CODEC_LIMITS.groupDocumentOctets), 'group');
  const group = onlyChildOf(root, 'list-service');
  if (!group) throw malformed('<group> has no <list-service>', root.line);

  const notes: string[] = [];
  const note: Note = (text, { line }) => {
    const noted = `line ${line}: ${text}`;
    if (notes.length < MAX_NOTES && !notes.includes(noted)) notes.push(noted);
  };
  noteMisspellings(group, note);
  const flag = (name: string): boolean | undefined => {
    const element = onlyChildOf(group, name);
    return element && booleanIn(element);
  };
  return {
    id: canonical(requiredAttributeOf(group, 'uri')),
    name: childrenOf(group, 'display-name').map(textIn)[0] || undefined,
    disabled: isDisabled(group, note),
    preconfiguredOnly: flag(SETTING.preconfiguredOnly) ?? false,
    // The checks of TS 24.282 refuse only an explicit false.
    allowsSds: flag(SETTING.allowsSds) ?? true,
    allowsFd: flag(SETTING.allowsFd) ?? true,
    ...readServices(group, note),
    maxSdsSize: readLimit(group, SETTING.maxSdsSize, note),
    maxFdSize: readLimit(group, SETTING.maxFdSize, note),
    maxAutoReceiveSize: readSize(onlyChildOf(group, SETTING.maxAutoReceiveSize)),
    allowsStatus: flag(STATUS_SETTING.allowsStatus),
    statuses: readStatuses(group, note),
    members: readMembers(group, canonical, note),
    notes,
  };
}

/** A document for people to edit, in which every member may send SDS and FD, and raise alerts. */
export function writeGroupDocument(group: { id: string; name?: string; members: readonly string[] }): Uint8Array {
  const name = group.name === undefined ? '' : `\n    <display-name>${escapeXml(group.name)}</display-name>`;
  const entries = group.members.map(escapeXml).map((id) => `\n      <entry uri="${id}"/>`);
  return writeDocument(`
<group xmlns="urn:oma:xml:poc:list-service"
       xmlns:cp="urn:ietf:params:xml:ns:common-policy"
       xmlns:oxe="urn:oma:xml:xdm:extensions"
       xmlns:mcpttgi="urn:3gpp:ns:mcpttGroupInfo:1.0">
  <list-service uri="${escapeXml(group.id)}">${name}
    <list>${entries.join('')}
    </list>
    <cp:ruleset>
      <cp:rule id="members-may-send">
        <cp:conditions>
          <is-list-member/>
        </cp:conditions>
        <cp:actions>
          <mcpttgi:${TRANSMIT_ACTION}>true</mcpttgi:${TRANSMIT_ACTION}>
          <mcpttgi:${ALERT_ACTION}>true</mcpttgi:${ALERT_ACTION}>
        </cp:actions>
      </cp:rule>
    </cp:ruleset>
    <oxe:supported-services>
      <oxe:service enabler="${ICSI.sds}"/>
      <oxe:service enabler="${ICSI.fd}"/>
    </oxe:supported-services>
    <mcpttgi:mcdata-protect-media>false</mcpttgi:mcdata-protect-media>
    <mcpttgi:mcdata-protect-transmission-control>false</mcpttgi:mcdata-protect-transmission-control>
    <mcpttgi:${SETTING.allowsSds}>true</mcpttgi:${SETTING.allowsSds}>
    <mcpttgi:${SETTING.allowsFd}>true</mcpttgi:${SETTING.allowsFd}>
  </list-service>
</group>
`);
}

function onlyChildOf(parent: XmlElement, name: string): XmlElement | undefined {
  const [first, second] = childrenOf(parent, name);
  if (first && second) throw malformed(`<${name}> was already given on line ${first.line}`, second.line);
  return first;
}

/** Notes likely misspellings. Unknown elements are ignored, so a mistyped limit would silently be no limit. */
function noteMisspellings(parent: XmlElement, note: Note, checked = new Set<string>()): void {
  for (const element of elementsOf(parent)) {
    const { name, namespace } = element;
    const isKnown = KNOWN_NAMES.includes(name);
    if (!isStandard(element, parent)) {
      if (isKnown) note(`<${name}> is ignored, because ${excerpt(namespace)} is not its namespace`, element);
    } else if (isKnown) {
      noteMisspellings(element, note, checked);
    } else if (!checked.has(name) && checked.size < MAX_NAMES_CHECKED) {
      checked.add(name);
      const meant = nearMiss(name, KNOWN_NAMES);
      if (meant !== undefined) note(`<${name}> is ignored; did you mean <${meant}>?`, element);
    }
  }
}

function isDisabled(group: XmlElement, note: Note): boolean {
  const element = onlyChildOf(group, SETTING.disabled);
  if (element && /^(?:false|0)$/i.test(textIn(element))) {
    note(`<${SETTING.disabled}> disables the group whatever it holds; remove it to enable the group`, element);
  }
  return element !== undefined;
}

function readServices(group: XmlElement, note: Note): Pick<GroupDocument, 'supportsSds' | 'supportsFd'> {
  const services = findAll(group, 'supported-services', 'service');
  const enablers = services.map((service) => attributeOf(service, 'enabler')?.toLowerCase());
  const supportsSds = enablers.includes(ICSI.sds);
  const supportsFd = enablers.includes(ICSI.fd);
  if (!supportsSds && !supportsFd) {
    note(`SDS and FD will be refused: no <service> has the enabler ${ICSI.sds} or ${ICSI.fd}`, services[0] ?? group);
  }
  return { supportsSds, supportsFd };
}

function readSize(element: XmlElement | undefined): number | undefined {
  if (!element) return undefined;
  const text = textIn(element);
  if (/^\+?\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw malformed(`<${element.name}> must be a whole number of octets, not "${excerpt(text)}"`, element.line);
}

function readLimit(parent: XmlElement, name: string, note: Note): number | undefined {
  const element = onlyChildOf(parent, name);
  const size = readSize(element);
  if (element && size === 0) note(`<${name}> is 0, which lets no data through; remove it for no limit`, element);
  return size;
}

function readMembers(group: XmlElement, canonical: (uri: string) => string, note: Note): Map<string, GroupMember> {
  const members = new Map<string, GroupMember>();
  const memberByName = new Map<string, string>();
  for (const entry of childrenOf(group, 'list').flatMap((list) => entriesOf(list))) {
    // The entry's own URI may be the member's ID in another service, such as MCPTT.
    const id = canonical(requiredAttributeOf(onlyChildOf(entry, MEMBER_ID) ?? entry, 'uri'));
    if (members.has(id)) {
      note(`${excerpt(id)} is listed again; the first entry counts`, entry);
      continue;
    }
    if (members.size === CODEC_LIMITS.groupMembers) {
      throw new CodecError('tooLarge', `the group has more than ${CODEC_LIMITS.groupMembers} members`, entry.line);
    }
    members.set(id, { mayTransmit: false, maxRequestSize: readLimit(entry, MEMBER_LIMIT, note) });
    const otherName = canonical(attributeOf(entry, 'uri') ?? id);
    if (!memberByName.has(otherName)) memberByName.set(otherName, id);
    memberByName.set(id, id);
  }

  const rules = findAll(group, 'ruleset', 'rule');
  const transmitters = grantedTo(TRANSMIT_ACTION, rules, { memberByName, canonical, note });
  const alerters = grantedTo(ALERT_ACTION, rules, { memberByName, canonical, note });
  for (const [id, member] of members) if (alerters.has(id)) member.mayAlert = true;
  for (const [id, member] of members) member.mayTransmit = transmitters.has(id);
  if (members.size === 0) note('the group has no members', group);
  else if (transmitters.size === 0) note(`nobody may send: no rule gives a member <${TRANSMIT_ACTION}>`, group);
  return members;
}
