// A fast parser for the simple XML that nearly every request carries. It never reports a fault: anything else is left
// to xmlGeneral.ts, and a property test checks that both give the same trees.
import { CODEC_LIMITS } from '../limits.js';
import { TreeBuilder, type XmlAttribute, type XmlElement } from './xmlTree.js';

const NAME = '[A-Za-z_][\\w.-]*(?::[A-Za-z_][\\w.-]*)?';
const DECLARATION = /(?:<\?xml [\w "'=.-]*\?>)?[ \t\n]*/y;
const TAG_NAME = new RegExp(NAME, 'y');
const ATTRIBUTE = new RegExp(`[ \\t\\n]+(${NAME})="([^"<\\t\\n]+)"`, 'y');
const TAG_END = /[ \t\n]*\/?>/y;
const DOCUMENT_END = /[ \t\n]*$/y;

/** Reads elements, text, and attributes with a double-quoted value. Anything else gives undefined. */
export function parsePlainXml(source: string): XmlElement | undefined {
  if (source.includes('&') || source.includes(']]>')) return undefined;
  const tree = new TreeBuilder(source);
  const openTags: string[] = [];
  let at = endOf(DECLARATION, source, 0);
  if (source[at] !== '<') return undefined;

  for (;;) {
    if (source[at + 1] === '/') {
      const tag = openTags.pop();
      const end = source.indexOf('>', at);
      if (end < 0 || source.slice(at + 2, end) !== tag) return undefined;
      tree.close();
      at = end + 1;
    } else {
      at = readStartTag(source, at, tree, openTags);
      if (at < 0) return undefined;
    }
    if (openTags.length === 0) return endOf(DOCUMENT_END, source, at) < 0 ? undefined : tree.root;

    const next = source.indexOf('<', at);
    if (next < 0) return undefined;
    if (next > at) tree.text(source.slice(at, next));
    at = next;
  }
}

/** Gives the position after the tag, or -1. */
function readStartTag(source: string, start: number, tree: TreeBuilder, openTags: string[]): number {
  let at = endOf(TAG_NAME, source, start + 1);
  if (at < 0) return -1;
  const tag = source.slice(start + 1, at);

  const attributes: XmlAttribute[] = [];
  while (source[at] !== '>') {
    ATTRIBUTE.lastIndex = at;
    const match = ATTRIBUTE.exec(source);
    if (!match) break;
    const name = match[1] ?? '';
    if (attributes.length === CODEC_LIMITS.xmlAttributesPerElement) return -1;
    if (attributes.some((other) => other.name === name)) return -1;
    attributes.push({ name, namespace: '', value: match[2] ?? '' });
    at = ATTRIBUTE.lastIndex;
  }
  at = source[at] === '>' ? at + 1 : endOf(TAG_END, source, at);
  if (at < 0) return -1;

  tree.open(tag, attributes, start);
  if (source[at - 2] === '/') tree.close();
  else openTags.push(tag);
  return at;
}

/** Where a sticky pattern ends if it matches at this position, or -1. */
function endOf(pattern: RegExp, source: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(source) ? pattern.lastIndex : -1;
}
