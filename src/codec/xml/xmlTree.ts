// The tree that both XML readers build. Namespaces are resolved and limits are held here, once.
import { CodecError } from '../error.js';
import { CODEC_LIMITS } from '../limits.js';

export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace';
export const XMLNS_NAMESPACE = 'http://www.w3.org/2000/xmlns/';

export interface XmlAttribute {
  /** Without its prefix. */
  name: string;
  /** Empty if it has none. */
  namespace: string;
  value: string;
}

export interface XmlElement {
  /** Without its prefix. */
  name: string;
  /** Empty if it has none, or if its prefix was never declared. */
  namespace: string;
  attributes: XmlAttribute[];
  content: (XmlElement | string)[];
  line: number;
}

interface OpenElement {
  element: XmlElement;
  defaultNamespace: string;
  prefixes: Map<string, string> | undefined;
}

export class TreeBuilder {
  root: XmlElement | undefined;
  private readonly path: OpenElement[] = [];
  private line = 1;
  private nextLineEnd: number;

  /** Lines of `source` end in LF. */
  constructor(private readonly source: string) {
    this.nextLineEnd = source.indexOf('\n');
  }

  /** `attributes` come with their names as written, and are resolved in place. */
  open(tag: string, attributes: XmlAttribute[], position: number): void {
    this.advanceTo(position);
    if (this.path.length >= CODEC_LIMITS.xmlDepth) throw this.tooMany(CODEC_LIMITS.xmlDepth, 'levels of elements');
    if (attributes.length > CODEC_LIMITS.xmlAttributesPerElement) {
      throw this.tooMany(CODEC_LIMITS.xmlAttributesPerElement, 'attributes on one element');
    }
    const parent = this.path.at(-1);
    const element: XmlElement = { name: tag, namespace: '', attributes, content: [], line: this.line };
    const opened: OpenElement = { element, defaultNamespace: parent?.defaultNamespace ?? '', prefixes: undefined };
    this.path.push(opened);

    for (const attribute of attributes) if (attribute.name.startsWith('xmlns')) this.declare(attribute, opened);
    for (const attribute of attributes) this.resolvePrefix(attribute);
    element.namespace = opened.defaultNamespace;
    this.resolvePrefix(element);

    if (parent) parent.element.content.push(element);
    else this.root = element;
  }

  text(text: string): void {
    const content = this.path.at(-1)?.element.content;
    if (!content || text === '') return;
    const last = content.at(-1);
    if (typeof last === 'string') content[content.length - 1] = last + text;
    else content.push(text);
  }

  close(): void {
    this.path.pop();
  }

  /** The line of a position, which must not lie before one that was given earlier. */
  advanceTo(position: number): number {
    while (this.nextLineEnd >= 0 && this.nextLineEnd < position) {
      this.line++;
      this.nextLineEnd = this.source.indexOf('\n', this.nextLineEnd + 1);
    }
    return this.line;
  }

  private declare(attribute: XmlAttribute, scope: OpenElement): void {
    const { name, value } = attribute;
    if (name === 'xmlns') scope.defaultNamespace = value.trim();
    else if (name.startsWith('xmlns:')) (scope.prefixes ??= new Map()).set(name.slice('xmlns:'.length), value.trim());
    else return;
    attribute.namespace = XMLNS_NAMESPACE;
    if (value.length > CODEC_LIMITS.xmlNamespaceCharacters) {
      throw this.tooMany(CODEC_LIMITS.xmlNamespaceCharacters, 'characters in a namespace');
    }
  }

  private resolvePrefix(named: XmlAttribute | XmlElement): void {
    const colon = named.name.indexOf(':');
    if (colon < 0) return;
    named.namespace = this.namespaceOf(named.name.slice(0, colon));
    named.name = named.name.slice(colon + 1);
  }

  private namespaceOf(prefix: string): string {
    if (prefix === 'xml') return XML_NAMESPACE;
    if (prefix === 'xmlns') return XMLNS_NAMESPACE;
    return this.path.findLast(({ prefixes }) => prefixes?.has(prefix))?.prefixes?.get(prefix) ?? '';
  }

  private tooMany(limit: number, what: string): CodecError {
    return new CodecError('tooLarge', `the XML has more than ${limit} ${what}`, this.line);
  }
}
