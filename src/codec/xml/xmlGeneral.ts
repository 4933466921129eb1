// Any well-formed XML without a DOCTYPE, through fast-xml-validator and fast-xml-parser.
import { XMLParser } from 'fast-xml-parser';
import { SyntaxValidator } from 'fast-xml-validator';
import { CodecError, excerpt, malformed } from '../error.js';
import { CODEC_LIMITS } from '../limits.js';
import { lineAt } from '../text.js';
import { TreeBuilder, type XmlElement } from './xmlTree.js';

/** What XML 1.0 2.2 does not allow in a document, written out or as a reference. */
export const NOT_XML_CHARACTER = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u;

const validator = new SyntaxValidator({ multipleRoots: false, invalidCharSequence: { tagValue: true, attrLt: true } });

// The parser renames or refuses such names as "constructor", so each gets a mark that no XML name starts with.
const MARK = '@';
const TEXT = '#text';
const CDATA = '#cdata';
const ATTRIBUTES = ':@';
const POSITION = XMLParser.getMetaDataSymbol() as symbol;

const parser = new XMLParser({
  preserveOrder: true,
  captureMetaData: true,
  ignoreAttributes: false,
  attributeNamePrefix: MARK,
  transformTagName: (name) => (name.startsWith(MARK) ? name : MARK + name),
  cdataPropName: CDATA,
  parseTagValue: false,
  trimValues: false,
  // The parser lets unknown entities through as text; resolveReferences refuses them.
  processEntities: false,
  jPath: false,
  maxNestedTags: CODEC_LIMITS.xmlDepth,
});

/** One key names the node: TEXT, CDATA or a marked element name. */
interface ParsedNode {
  [name: string]: unknown;
  [position: symbol]: { startIndex: number } | undefined;
  [TEXT]?: string;
  [CDATA]?: ParsedNode[];
  [ATTRIBUTES]?: Record<string, string>;
}

/** Lines of `document` end in LF. */
export function parseGeneralXml(document: string): XmlElement {
  const source = withoutAsides(document);
  const tree = new TreeBuilder(source);
  const nodes = parse(source);
  if (nodes.some((node) => node[CDATA] || node[TEXT]?.trim())) throw malformed('the XML has text outside its root', 1);
  build(nodes, tree, 1);
  if (!tree.root) throw malformed('the XML has no element', 1);
  return tree.root;
}

const ASIDE = /<!\[CDATA\[[^]*?(\]\]>|$)|<!--[^]*?(-->|$)|<\?[^]*?(\?>|$)|<!|<\/[^<>]*\/>/g;

/**
 * Empties the declaration, processing instructions and comments, keeping their line ends: the libraries trip over
 * quotes in them and count lines from the declaration's end. Refuses what they would let through: a DOCTYPE, and
 * an end tag that ends in "/>".
 */
function withoutAsides(source: string): string {
  return source.replace(ASIDE, (aside, cdataEnd?: string, commentEnd?: string, instructionEnd?: string, at = 0) => {
    if (cdataEnd) return aside;
    if (commentEnd || instructionEnd) return `<!--${aside.replace(/[^\n]+/g, '')}-->`;
    const line = lineAt(source, at as number);
    if (aside === '<!') throw malformed('a DOCTYPE or other markup declaration is not allowed', line);
    if (aside.startsWith('</')) throw malformed('an end tag has a stray "/"', line);
    throw malformed('a comment, CDATA section or processing instruction is never closed', line);
  });
}

function parse(source: string): ParsedNode[] {
  try {
    validator.validate(source);
    return parser.parse(source) as ParsedNode[];
  } catch (error) {
    const { message, line } = error as Error & { line?: number };
    if (message.startsWith('Maximum nested tags')) {
      throw new CodecError('tooLarge', `the XML has more than ${CODEC_LIMITS.xmlDepth} levels of elements`);
    }
    // This is how the validator reports several unclosed elements, and it always says line 1.
    if (message.startsWith("Invalid '[")) {
      throw malformed('the XML ends before its elements are closed', lineAt(source, source.trimEnd().length));
    }
    throw malformed(`the XML is not well-formed: ${excerpt(message, 200)}`, line);
  }
}

function build(nodes: ParsedNode[], tree: TreeBuilder, parentLine: number): void {
  for (const node of nodes) {
    const tag = Object.keys(node).find((key) => key.startsWith(MARK));
    if (tag === undefined) {
      tree.text(node[CDATA]?.[0]?.[TEXT] ?? resolveReferences(node[TEXT] ?? '', parentLine));
      continue;
    }
    const position = node[POSITION]?.startIndex ?? 0;
    const line = tree.advanceTo(position);
    const attributes = Object.entries(node[ATTRIBUTES] ?? {}).map(([name, value]) => ({
      name: name.slice(MARK.length),
      namespace: '',
      // XML 1.0 3.3.3
      value: resolveReferences(value.replace(/[\t\n]/g, ' '), line),
    }));
    tree.open(tag.slice(MARK.length), attributes, position);
    build(node[tag] as ParsedNode[], tree, line);
    tree.close();
  }
}

const ENTITIES = new Map(Object.entries({ '&lt;': '<', '&gt;': '>', '&amp;': '&', '&quot;': '"', '&apos;': "'" }));

function resolveReferences(text: string, line: number): string {
  return text.replace(/&#?\w*;?/g, (reference) => {
    const character = ENTITIES.get(reference) ?? numberedCharacter(reference);
    if (character !== undefined) return character;
    throw malformed(`"${excerpt(reference)}" names no XML character; write "&amp;" for an ampersand`, line);
  });
}

function numberedCharacter(reference: string): string | undefined {
  if (!/^&#(?:\d+|x[\da-fA-F]+);$/.test(reference)) return undefined;
  const code = Number(`0${reference.slice(2, -1)}`);
  if (code > 0x10ffff) return undefined;
  const character = String.fromCodePoint(code);
  return NOT_XML_CHARACTER.test(character) ? undefined : character;
}
