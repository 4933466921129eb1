// The bodies of affiliation (TS 24.282 clause 8) and of service authorisation (clause 7).
import { malformed } from '../error.js';
import {
  attributeOf,
  childrenOf,
  elementsOf,
  expectRoot,
  findAll,
  readXml,
  requiredAttributeOf,
  textIn,
  type XmlElement,
} from '../xml/xml.js';
import { XMLNS_NAMESPACE } from '../xml/xmlTree.js';
import { escapeXml, writeAttributes, writeDocument } from '../xml/xmlWriter.js';

const PIDF = 'urn:ietf:params:xml:ns:pidf';

export interface Affiliation {
  group?: string;
  client?: string;
  /** `affiliating`, `affiliated` or `deaffiliating`. */
  status?: string;
  /** An xs:dateTime. */
  expires?: string;
}

/** From a client, the entity is a user and each tuple a client. Between servers, they are a group and a user. */
export interface Pidf {
  entity: string;
  pId?: string;
  /** The document is about functional aliases, and must not be taken for an empty list of affiliations. */
  isFunctionalAlias: boolean;
  tuples: { id: string; affiliations: Affiliation[] }[];
}

export function readPidf(bytes: Uint8Array, charset?: string): Pidf {
  const root = expectRoot(readXml(bytes, charset), 'presence');
  const tuples = childrenOf(root, 'tuple').map((tuple) => ({
    id: requiredAttributeOf(tuple, 'id'),
    affiliations: [...findAll(tuple, 'status', 'affiliation'), ...findAll(tuple, 'affiliation')].map(readAffiliation),
  }));
  const pId = childrenOf(root, 'p-id').map(textIn)[0];
  const affiliates = tuples.some(({ affiliations }) => affiliations.length > 0);
  return {
    entity: requiredAttributeOf(root, 'entity'),
    ...(pId ? { pId } : {}),
    // A client that gives up its last alias may leave no more of it than the namespace's declaration.
    isFunctionalAlias: !affiliates && (hasAliasElement(root) || (!pId && declaresAliases(root))),
    tuples,
  };
}

export function writePidf({ entity, pId, tuples }: Omit<Pidf, 'isFunctionalAlias'>): Uint8Array {
  const content = tuples.map(({ id, affiliations }) => {
    const elements = affiliations.map(
      ({ group, client, status, expires }) =>
        `<mcdataPI10:affiliation${writeAttributes({ group, client, status, expires })}/>`,
    );
    return `<tuple id="${escapeXml(id)}"><status>${elements.join('')}</status></tuple>`;
  });
  if (pId !== undefined) content.push(`<mcdataPI10:p-id>${escapeXml(pId)}</mcdataPI10:p-id>`);
  const attributes = writeAttributes({ xmlns: PIDF, 'xmlns:mcdataPI10': 'urn:3gpp:ns:mcdataPresInfo:1.0', entity });
  return writeDocument(`<presence${attributes}>${content.join('')}</presence>`);
}

/** The ID of the tuple that a filter (RFC 4661) selects, or undefined if it selects no single one. */
export function readFilter(bytes: Uint8Array, charset?: string): string | undefined {
  const root = expectRoot(readXml(bytes, charset), 'filter-set');
  for (const include of findAll(root, 'filter', 'what', 'include')) {
    const match = /tuple\s*\[\s*@id\s*=\s*(?:"([^"]*)"|'([^']*)')/.exec(textIn(include));
    if (match) return match[1] ?? match[2];
  }
  return undefined;
}

export function writeFilter(tupleId: string): Uint8Array {
  const quote = tupleId.includes('"') ? "'" : '"';
  if (tupleId.includes(quote)) throw malformed('a filter cannot select an ID that holds both kinds of quotation mark');
  return writeDocument(
    '<filter-set xmlns="urn:ietf:params:xml:ns:simple-filter">' +
      `<ns-bindings><ns-binding prefix="pidf" urn="${PIDF}"/></ns-bindings>` +
      `<filter id="tuple"><what><include>//pidf:presence/pidf:tuple[@id=${quote}${escapeXml(tupleId)}${quote}]</include></what></filter>` +
      '</filter-set>',
  );
}

/** The settings (RFC 4354) that a client publishes with its access token. */
export function writePocSettings(clientId: string): Uint8Array {
  return writeDocument(
    `<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="${escapeXml(clientId)}"/></poc-settings>`,
  );
}

function readAffiliation(element: XmlElement): Affiliation {
  const affiliation: Affiliation = {};
  for (const name of ['group', 'client', 'status', 'expires'] as const) {
    const value = attributeOf(element, name);
    if (value !== undefined) affiliation[name] = value;
  }
  return affiliation;
}

const ALIAS_WORD = /PresInfoFA|functional-?alias|^p-id-fa$/i;

function hasAliasElement(element: XmlElement): boolean {
  return (
    ALIAS_WORD.test(element.name) || ALIAS_WORD.test(element.namespace) || elementsOf(element).some(hasAliasElement)
  );
}

function declaresAliases({ attributes }: XmlElement): boolean {
  return attributes.some(({ namespace, value }) => namespace === XMLNS_NAMESPACE && ALIAS_WORD.test(value));
}
