// The application/vnd.3gpp.mcdata-info+xml body (TS 24.282 annex D.1).
import { CodecError, excerpt, malformed } from '../error.js';
import { CODEC_LIMITS } from '../limits.js';
import {
  attributeOf,
  booleanIn,
  elementsOf,
  expectRoot,
  isStandard,
  readXml,
  textIn,
  type XmlElement,
} from '../xml/xml.js';
import { escapeXml, writeDocument, writeElement } from '../xml/xmlWriter.js';

const NAMESPACE = 'urn:3gpp:ns:mcdataInfo:1.0';

export interface McdataInfo {
  accessToken?: string;
  requestType?: string;
  requestUri?: string;
  callingUserId?: string;
  calledPartyId?: string;
  callingGroupId?: string;
  clientId?: string;
  controllerPsi?: string;
  multipleDevices?: boolean;
  /** True raises an emergency alert, and false cancels one. */
  alert?: boolean;
  /** Whose alert is cancelled, if it is not the caller's own. */
  originatedBy?: string;
  /** Marks the receipt for an alert or a cancellation. */
  alertReceived?: boolean;
  organisation?: string;
  /** The functional alias that the caller acts as. */
  alias?: string;
  calledAlias?: string;
  /** The resource list names a functional alias. */
  isToAlias?: boolean;
  requestedPriority?: string;
  usedPriority?: string;
  /** Criteria for the participants of an ad hoc group. */
  criteria?: string;
  /** What the reader did not interpret. Hand it to the writer as it is, and a relay loses nothing. */
  other?: KeptElements;
}

/** Markup, by its place in the schema's order. */
type KeptElements = Partial<Record<'alertInd' | 'originatedBy' | 'params' | 'anyExt' | 'root', string>>;

type FlagField = 'multipleDevices' | 'alert' | 'alertReceived' | 'isToAlias';
type TextField = Exclude<keyof McdataInfo, FlagField | 'other'>;

type Param = { name: string; wrapper?: string; keptAs?: keyof KeptElements } & (
  { field: TextField; isFlag?: undefined } | { field: FlagField; isFlag: true }
);

/** The children of mcdata-Params, in the order of D.1.2. Content stored in format 1 has two of them as markup. */
const PARAMS: Param[] = [
  { name: 'mcdata-access-token', field: 'accessToken', wrapper: 'mcdataString' },
  { name: 'request-type', field: 'requestType' },
  { name: 'mcdata-request-uri', field: 'requestUri', wrapper: 'mcdataURI' },
  { name: 'mcdata-calling-user-id', field: 'callingUserId', wrapper: 'mcdataURI' },
  { name: 'mcdata-called-party-id', field: 'calledPartyId', wrapper: 'mcdataURI' },
  { name: 'mcdata-calling-group-id', field: 'callingGroupId', wrapper: 'mcdataURI' },
  { name: 'alert-ind', field: 'alert', isFlag: true, wrapper: 'mcdataBoolean', keptAs: 'alertInd' },
  { name: 'originated-by', field: 'originatedBy', wrapper: 'mcdataURI', keptAs: 'originatedBy' },
  { name: 'mcdata-client-id', field: 'clientId', wrapper: 'mcdataString' },
  { name: 'mcdata-controller-psi', field: 'controllerPsi', wrapper: 'mcdataURI' },
];

/** The children of its anyExt. They are also read outside it. */
const EXTENSIONS: Param[] = [
  { name: 'multiple-devices-ind', field: 'multipleDevices', isFlag: true, wrapper: 'mcdataBoolean' },
  { name: 'alert-ind-rcvd', field: 'alertReceived', isFlag: true },
  { name: 'mc-org', field: 'organisation' },
  { name: 'functional-alias-URI', field: 'alias', wrapper: 'mcdataURI' },
  { name: 'called-functional-alias-URI', field: 'calledAlias', wrapper: 'mcdataURI' },
  { name: 'call-to-functional-alias-ind', field: 'isToAlias', isFlag: true },
  { name: 'user-requested-priority', field: 'requestedPriority' },
  { name: 'used-priority', field: 'usedPriority' },
  { name: 'comn-participants-criteria', field: 'criteria' },
];

// Some clauses spell the calling user's element another way. Both are read; the schema's is written.
const OTHER_SPELLING: Param = { name: 'mcdata-calling-user-identity', field: 'callingUserId' };
const paramByName = new Map([...PARAMS, ...EXTENSIONS, OTHER_SPELLING].map((param) => [param.name, param]));
const READ_IN_EXTENSION = new Set(['request-type', ...EXTENSIONS.map(({ name }) => name)]);

export function readMcdataInfo(bytes: Uint8Array, charset?: string): McdataInfo {
  const root = expectRoot(readXml(bytes, charset), 'mcdatainfo');
  const info: McdataInfo = {};
  for (const child of elementsOf(root)) {
    if (child.name === 'EncryptedData') throw encrypted(root);
    if (child.name === 'mcdata-Params' && isStandard(child, root)) readParams(child, info);
    else keep(info, 'root', child, root);
  }
  return info;
}

export function writeMcdataInfo(info: McdataInfo): Uint8Array {
  const { other = {} } = info;
  const extensions = (other.anyExt ?? '') + markupOf(EXTENSIONS, info);
  const params = markupOf(PARAMS, info) + (other.params ?? '') + (extensions && `<anyExt>${extensions}</anyExt>`);
  return writeDocument(
    `<mcdatainfo xmlns="${NAMESPACE}"><mcdata-Params>${params}</mcdata-Params>${other.root ?? ''}</mcdatainfo>`,
  );
}

function markupOf(params: readonly Param[], info: McdataInfo): string {
  let markup = '';
  for (const { name, field, wrapper, keptAs } of params) {
    const value = info[field];
    if (value === undefined) {
      if (keptAs) markup += info.other?.[keptAs] ?? '';
      continue;
    }
    const text = escapeXml(String(value));
    markup += wrapper
      ? `<${name} type="Normal"><${wrapper}>${text}</${wrapper}></${name}>`
      : `<${name}>${text}</${name}>`;
  }
  return markup;
}

function readParams(params: XmlElement, info: McdataInfo): void {
  for (const element of elementsOf(params)) {
    if (element.name === 'EncryptedData') throw encrypted(params);
    const isOurs = isStandard(element, params);
    const param = isOurs ? paramByName.get(element.name) : undefined;
    if (param) readParam(element, param, info);
    else if (isOurs && element.name === 'anyExt') readExtensions(element, info);
    else keep(info, 'params', element, params);
  }
}

function readExtensions(anyExt: XmlElement, info: McdataInfo): void {
  for (const element of elementsOf(anyExt)) {
    const param = isStandard(element, anyExt) && READ_IN_EXTENSION.has(element.name) && paramByName.get(element.name);
    if (param) readParam(element, param, info);
    else keep(info, 'anyExt', element, anyExt);
  }
}

function readParam(element: XmlElement, param: Param, info: McdataInfo): void {
  if (!param.isFlag) return readField(element, param.field, info);
  const holder = valueHolder(element);
  if (textIn(holder) !== '') info[param.field] = booleanIn(holder);
}

function readField(element: XmlElement, field: TextField, info: McdataInfo): void {
  const value = textIn(valueHolder(element));
  if (value === '') return;
  if ((info[field] ??= value) !== value)
    throw malformed(`<${element.name}> is given twice, with different values`, element.line);
}

/** Peers use the right wrapper, another one, or none. */
function valueHolder(element: XmlElement): XmlElement {
  return elementsOf(unencrypted(element)).find(({ name }) => name.startsWith('mcdata')) ?? element;
}

function unencrypted(element: XmlElement): XmlElement {
  const isEncrypted =
    attributeOf(element, 'type')?.toLowerCase() === 'encrypted' ||
    element.content.some((node) => typeof node !== 'string' && node.name === 'EncryptedData');
  if (isEncrypted) throw encrypted(element);
  return element;
}

function encrypted({ name, line }: XmlElement): CodecError {
  return new CodecError('protected', `<${excerpt(name)}> is encrypted, and no keys are held to read it`, line);
}

function keep(info: McdataInfo, place: keyof KeptElements, element: XmlElement, parent: XmlElement): void {
  // Dropped if it is or holds an element named like one of ours: a peer that ignores namespaces could read that one
  // instead.
  if (holdsNamesake(element)) return;
  const other = (info.other ??= {});
  other[place] = (other[place] ?? '') + writeElement(element, parent.namespace);
  if (Object.values(other).reduce((sum, markup) => sum + markup.length, 0) > CODEC_LIMITS.keptInfoCharacters) {
    const message = `the extensions of mcdata-info take more than ${CODEC_LIMITS.keptInfoCharacters} characters`;
    throw new CodecError('tooLarge', message, element.line);
  }
}

function holdsNamesake(element: XmlElement): boolean {
  return paramByName.has(element.name) || elementsOf(element).some(holdsNamesake);
}
