// Writing XML: always UTF-8, with a declaration, and with users' text kept as text.
import { NOT_XML_CHARACTER } from './xmlGeneral.js';
import { XML_NAMESPACE, type XmlElement, XMLNS_NAMESPACE } from './xmlTree.js';

const ESCAPES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#9;',
  '\n': '&#10;',
  '\r': '&#13;',
};
const NEEDS_ESCAPE = new RegExp(`[&<>"\\t\\n\\r]|${NOT_XML_CHARACTER.source}`, 'gu');
const PLAIN = /^[\w:@.+/=;-]*$/;

/** For text or a double-quoted attribute. A character that XML cannot hold at all becomes U+FFFD. */
export function escapeXml(text: string): string {
  return PLAIN.test(text) ? text : text.replace(NEEDS_ESCAPE, (character) => ESCAPES[character] ?? '\ufffd');
}

/** Each attribute that has a value, with a space before it. */
export function writeAttributes(attributes: Record<string, string | undefined>): string {
  return Object.entries(attributes)
    .map(([name, value]) => (value === undefined ? '' : ` ${name}="${escapeXml(value)}"`))
    .join('');
}

export function writeDocument(root: string): Uint8Array {
  return Buffer.from(`<?xml version="1.0" encoding="UTF-8"?>${root}`);
}

/**
 * An element that was read, as markup that declares the namespaces it uses. It is meant for a place whose default
 * namespace stands for `inherited`.
 */
export function writeElement(element: XmlElement, inherited: string): string {
  const { name, namespace } = element;
  // By expanded name, since two prefixes may have stood for one namespace.
  const attributes = new Map<string, string>();
  element.attributes.forEach((attribute, index) => {
    if (attribute.namespace === XMLNS_NAMESPACE || attribute.name === 'xmlns') return;
    const pair = `${attribute.name}="${escapeXml(attribute.value)}"`;
    attributes.set(`${attribute.name} ${attribute.namespace}`, ` ${qualifier(attribute.namespace, index)}${pair}`);
  });
  const declaration = namespace === inherited ? '' : ` xmlns="${escapeXml(namespace)}"`;
  const start = `<${name}${declaration}${[...attributes.values()].join('')}`;
  const content = element.content.map((node) =>
    typeof node === 'string' ? escapeXml(node).replaceAll('&#10;', '\n') : writeElement(node, namespace),
  );
  return content.length === 0 ? `${start}/>` : `${start}>${content.join('')}</${name}>`;
}

/** What goes before an attribute's name: its prefix, and that prefix's declaration. */
function qualifier(namespace: string, index: number): string {
  if (namespace === '') return '';
  return namespace === XML_NAMESPACE ? 'xml:' : `xmlns:a${index}="${escapeXml(namespace)}" a${index}:`;
}
