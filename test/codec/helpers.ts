import { CodecError } from '../../src/codec/error.js';

export const octets = (hex: string) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
export const hexOf = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');
export const utf8 = (text: string) => Buffer.from(text);

/** The CodecError that this throws. Anything else fails the test. */
export function faultOf(read: () => unknown) {
  try {
    read();
  } catch (error) {
    if (error instanceof CodecError) return { kind: error.kind, message: error.message, line: error.line };
    throw error;
  }
  throw new Error('Nothing was thrown');
}

/** The value, or undefined for a CodecError. Anything else fails the test. */
export function attempt<Value>(read: () => Value) {
  try {
    return read();
  } catch (error) {
    if (error instanceof CodecError) return undefined;
    throw error;
  }
}

const declared = (encoding: string, xml: string) => `<?xml version="1.0" encoding="${encoding}"?>\n${xml}`;
const utf16le = (text: string) => Buffer.from(text, 'utf16le');
const codeOf = (character: string) => character.codePointAt(0)!;
const eachText = (xml: string, change: (text: string) => string) =>
  xml.replace(/>([^<\s][^<]*)</g, (_, text) => `>${change(text)}<`);

/** Ways to save the same document. It must have no declaration, no references, and only Latin-1 characters. */
export const SAME_DOCUMENT: [string, (xml: string) => Buffer][] = [
  ['no declaration', utf8],
  ['standalone="no"', (xml) => utf8(`<?xml version='1.0' encoding='utf-8' standalone='no' ?>${xml}`)],
  ['blank lines before the declaration', (xml) => utf8(`\r\n  ${declared('UTF-8', xml)}\n\n`)],
  ['a byte-order mark', (xml) => utf8(`\ufeff${declared('UTF-8', xml)}`)],
  ['UTF-16LE', (xml) => utf16le(`\ufeff${declared('UTF-16', xml)}`)],
  ['UTF-16BE', (xml) => utf16le(`\ufeff${declared('UTF-16', xml)}`).swap16()],
  ['UTF-16LE without a mark', (xml) => utf16le(xml)],
  ['UTF-16BE without a mark', (xml) => utf16le(xml).swap16()],
  ['UTF-16 that still declares UTF-8', (xml) => utf16le(`\ufeff${declared('UTF-8', xml)}`)],
  ['UTF-8 that still declares UTF-16', (xml) => utf8(declared('utf-16', xml))],
  ['ISO-8859-1', (xml) => Buffer.from(declared('ISO-8859-1', xml), 'latin1')],
  ['CRLF', (xml) => utf8(xml.replaceAll('><', '>\n<').replaceAll('\n', '\r\n'))],
  ['CR', (xml) => utf8(xml.replaceAll('><', '>\n<').replaceAll('\n', '\r'))],
  ['single quotes', (xml) => utf8(xml.replaceAll('"', "'"))],
  ['spaces in tags', (xml) => utf8(xml.replaceAll('="', '\t=\n"').replace(/\/?>/g, ' \n$&'))],
  ['spaces around values', (xml) => utf8(eachText(xml, (text) => `\n ${text}\t`).replace(/="([^"]*)"/g, '=" $1 "'))],
  ['CDATA', (xml) => utf8(eachText(xml, (text) => `${text[0]}<![CDATA[${text.slice(1)}]]>`))],
  ['decimal references', (xml) => utf8(eachText(xml, (text) => text.replace(/./g, (each) => `&#${codeOf(each)};`)))],
  ['hex references', (xml) => utf8(xml.replace(/[@é]/g, (each) => `&#x${codeOf(each).toString(16)};`))],
  ['comments', (xml) => utf8(xml.replaceAll('>', "><!-- it's <!DOCTYPE a> & \n -->"))],
  ['a comment inside a value', (xml) => utf8(eachText(xml, (text) => `${text[0]}<!--\n-->${text.slice(1)}`))],
  ['processing instructions', (xml) => utf8(`<?xml-stylesheet href="a"?>${xml.replaceAll('>', "><?note\nit's?>")}`)],
  ['a prefix', (xml) => utf8(xml.replace(/<(\/?)([\w-]+[\s/>])/g, '<$1p:$2').replace('xmlns=', 'xmlns:p='))],
  ['no namespaces', (xml) => utf8(xml.replace(/\sxmlns(:\w+)?="[^"]*"/g, '').replace(/<(\/?)\w+:/g, '<$1'))],
  ['no empty-element tags', (xml) => utf8(xml.replace(/<([\w:-]+)([^<>]*)\/>/g, '<$1$2></$1>'))],
];
