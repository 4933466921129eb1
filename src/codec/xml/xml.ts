// Reading an XML document, and finding things in it whatever prefixes its writer chose.
import { CodecError, excerpt, malformed } from '../error.js';
import { CODEC_LIMITS } from '../limits.js';
import { decodeText, lineAt } from '../text.js';
import { NOT_XML_CHARACTER, parseGeneralXml } from './xmlGeneral.js';
import { parsePlainXml } from './xmlPlain.js';
import type { XmlElement } from './xmlTree.js';

export type { XmlElement };

export function readXml(bytes: Uint8Array, charset?: string, limit: number = CODEC_LIMITS.xmlBodyOctets): XmlElement {
  if (bytes.length > limit)
    throw new CodecError('tooLarge', `the XML has ${bytes.length} octets; the most is ${limit}`);
  const source = decodeText(bytes, charset).replace(/\r\n?/g, '\n');
  const stray = NOT_XML_CHARACTER.exec(source);
  if (stray) {
    const code = stray[0].charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
    throw malformed(`XML does not allow the character U+${code}`, lineAt(source, stray.index));
  }
  if (source.length > CODEC_LIMITS.xmlMarkup) limitMarkup(source);
  return parsePlainXml(source) ?? parseGeneralXml(source);
}

/** A rough count that is cheap enough to come first, since the libraries take time and memory for each item. */
function limitMarkup(source: string): void {
  const { xmlMarkup, xmlRunCharacters } = CODEC_LIMITS;
  const markup = /[<=]|$/g;
  for (let count = 0, at = 0; at < source.length; count++) {
    const next = markup.exec(source)?.index ?? source.length;
    if (count > xmlMarkup) {
      throw new CodecError('tooLarge', `the XML has more than ${xmlMarkup} tags and attributes`, lineAt(source, at));
    }
    if (next - at > xmlRunCharacters) {
      const message = `the XML has a text or comment of more than ${xmlRunCharacters} characters`;
      throw new CodecError('tooLarge', message, lineAt(source, at));
    }
    at = next;
  }
}

export function expectRoot(root: XmlElement, name: string): XmlElement {
  if (root.name === name) return root;
  throw malformed(`the root element is <${excerpt(root.name)}>, not <${name}>`, root.line);
}

export function elementsOf(parent: XmlElement): XmlElement[] {
  return parent.content.filter((node) => typeof node !== 'string');
}

/**
 * Peers leave namespaces out and mix up those of the standards, so elements are matched by local name. Only one in a
 * vendor's own namespace is never taken for the standard's.
 */
export function isStandard({ namespace }: XmlElement, parent: XmlElement): boolean {
  return namespace === parent.namespace || namespace === '' || /^urn:(?:3gpp|oma|ietf):/i.test(namespace);
}

/** The standard children, or those of them with this local name. */
export function childrenOf(parent: XmlElement, name?: string): XmlElement[] {
  return parent.content.filter(
    (node): node is XmlElement =>
      typeof node !== 'string' && (name === undefined || node.name === name) && isStandard(node, parent),
  );
}

/** Every element at the end of this path of local names. */
export function findAll(from: XmlElement, ...path: string[]): XmlElement[] {
  return path.reduce((parents, name) => parents.flatMap((parent) => childrenOf(parent, name)), [from]);
}

/** Trimmed; undefined if it is absent or empty. */
export function attributeOf(element: XmlElement, name: string): string | undefined {
  return element.attributes.find((each) => each.name === name && each.namespace === '')?.value.trim() || undefined;
}

export function requiredAttributeOf(element: XmlElement, name: string): string {
  const value = attributeOf(element, name);
  if (value === undefined) throw malformed(`<${element.name}> has no "${name}" attribute`, element.line);
  return value;
}

/** The element's own text, trimmed. */
export function textIn(element: XmlElement): string {
  let text = '';
  for (const node of element.content) if (typeof node === 'string') text += node;
  return text.trim();
}

/** An xs:boolean, in any letter case. */
export function booleanIn(element: XmlElement): boolean {
  const text = textIn(element);
  if (/^(?:true|1)$/i.test(text)) return true;
  if (/^(?:false|0)$/i.test(text)) return false;
  throw malformed(`<${element.name}> must be true or false, not "${excerpt(text)}"`, element.line);
}
