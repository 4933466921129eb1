// The application/vnd.3gpp.mcdata-info+xml body (TS 24.282 annex D.1).
import { CodecError, excerpt, malformed } from './error.js';
import { CODEC_LIMITS } from './limits.js';
import { attributeOf, booleanIn, elementsOf, expectRoot, isStandard, readXml, textIn, type XmlElement } from './xml.js';
import { escapeXml, writeDocument, writeElement } from './xmlWriter.js';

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
  /** What the reader did not interpret. Hand it to the writer as it is, and a relay loses nothing. */
  other?: KeptElements;
}

/** Markup, by its place in the schema's order. */
type KeptElements = Partial<Record<'alertInd' | 'originatedBy' | 'params' | 'anyExt' | 'root', string>>;

type TextField = Exclude<keyof McdataInfo, 'multipleDevices' | 'other'>;

type Param = { name: string; field: TextField; wrapper?: string } | { name: string; place: keyof KeptElements };

/** The children of mcdata-Params, in the order of D.1.2. */
const PARAMS: Param[] = [
  { name: 'mcdata-access-token', field: 'accessToken', wrapper: 'mcdataString' },
  { name: 'request-type', field: 'requestType' },
  { name: 'mcdata-request-uri', field: 'requestUri', wrapper: 'mcdataURI' },
  { name: 'mcdata-calling-user-id', field: 'callingUserId', wrapper: 'mcdataURI' },
  { name: 'mcdata-called-party-id', field: 'calledPartyId', wrapper: 'mcdataURI' },
  { name: 'mcdata-calling-group-id', field: 'callingGroupId', wrapper: 'mcdataURI' },
  { name: 'alert-ind', place: 'alertInd' },
  { name: 'originated-by', place: 'originatedBy' },
  { name: 'mcdata-client-id', field: 'clientId', wrapper: 'mcdataString' },
  { name: 'mcdata-controller-psi', field: 'controllerPsi', wrapper: 'mcdataURI' },
];

// Some clauses spell the calling user's element another way. Both are read; the schema's is written.
const OTHER_SPELLING: Param = { name: 'mcdata-calling-user-identity', field: 'callingUserId' };
const paramByName = new Map([...PARAMS, OTHER_SPELLING].map((param) => [param.name, param]));

const MULTIPLE_DEVICES = 'multiple-devices-ind';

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
  const { other = {}, multipleDevices } = info;
  let params = '';
  for (const param of PARAMS) {
    if ('place' in param) {
      params += other[param.place] ?? '';
      continue;
    }
    const { name, field, wrapper } = param;
    const value = info[field];
    if (value === undefined) continue;
    const text = escapeXml(value);
    params += wrapper
      ? `<${name} type="Normal"><${wrapper}>${text}</${wrapper}></${name}>`
      : `<${name}>${text}</${name}>`;
  }
  params += other.params ?? '';
  let extensions = other.anyExt ?? '';
  if (multipleDevices !== undefined) extensions += `<${MULTIPLE_DEVICES}>${multipleDevices}</${MULTIPLE_DEVICES}>`;
  if (extensions) params += `<anyExt>${extensions}</anyExt>`;
  return writeDocument(
    `<mcdatainfo xmlns="${NAMESPACE}"><mcdata-Params>${params}</mcdata-Params>${other.root ?? ''}</mcdatainfo>`,
  );
}

function readParams(params: XmlElement, info: McdataInfo): void {
  for (const element of elementsOf(params)) {
    if (element.name === 'EncryptedData') throw encrypted(params);
    const param = paramByName.get(element.name);
    if (!isStandard(element, params)) keep(info, 'params', element, params);
    else if (element.name === 'anyExt')
      for (const each of elementsOf(element)) readExtension(each, element, info, 'anyExt');
    else if (!param) readExtension(element, params, info, 'params');
    else if ('field' in param) readField(element, param.field, info);
    else keep(info, param.place, unencrypted(element), params);
  }
}

function readExtension(element: XmlElement, parent: XmlElement, info: McdataInfo, place: keyof KeptElements): void {
  if (element.name === MULTIPLE_DEVICES && isStandard(element, parent))
    info.multipleDevices = booleanIn(valueHolder(element));
  else keep(info, place, element, parent);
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
  // A peer that looks elements up by local name could take a stray namesake for the value that we vouch for.
  if (holdsNamesake(element)) return;
  const other = (info.other ??= {});
  other[place] = (other[place] ?? '') + writeElement(element, parent.namespace);
  if (Object.values(other).reduce((sum, markup) => sum + markup.length, 0) > CODEC_LIMITS.keptInfoCharacters) {
    const message = `the extensions of mcdata-info take more than ${CODEC_LIMITS.keptInfoCharacters} characters`;
    throw new CodecError('tooLarge', message, element.line);
  }
}

function holdsNamesake(element: XmlElement): boolean {
  const param = paramByName.get(element.name);
  return (param !== undefined && 'field' in param) || elementsOf(element).some(holdsNamesake);
}
