// The application/resource-lists+xml body (RFC 4826, RFC 5366), which names the target of a one-to-one request.
import { malformed } from '../error.js';
import { childrenOf, expectRoot, readXml, requiredAttributeOf, type XmlElement } from '../xml/xml.js';
import { escapeXml, writeDocument } from '../xml/xmlWriter.js';

/** The URI of every entry, nested lists included, in document order. */
export function readResourceLists(bytes: Uint8Array, charset?: string): string[] {
  const root = readXml(bytes, charset);
  // One client wraps the document in an element of its own.
  const lists = childrenOf(root, 'resource-lists')[0] ?? expectRoot(root, 'resource-lists');
  return entriesOf(lists).map((entry) => requiredAttributeOf(entry, 'uri'));
}

export function writeResourceLists(uris: readonly string[]): Uint8Array {
  const entries = uris.map((uri) => `<entry uri="${escapeXml(uri)}"/>`).join('');
  return writeDocument(
    `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>${entries}</list></resource-lists>`,
  );
}

/** The `entry` elements of a list and of the lists inside it. */
export function entriesOf(list: XmlElement, entries: XmlElement[] = []): XmlElement[] {
  for (const child of childrenOf(list)) {
    if (child.name === 'entry') entries.push(child);
    else if (child.name === 'list') entriesOf(child, entries);
    else if (child.name === 'entry-ref' || child.name === 'external') {
      throw malformed(`<${child.name}> points to another document, which is never fetched; use <entry>`, child.line);
    }
  }
  return entries;
}
