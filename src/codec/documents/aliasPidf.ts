// The presence document of functional aliases (TS 24.282 22.3.1).
import {
  attributeOf,
  booleanIn,
  childrenOf,
  expectRoot,
  findAll,
  readXml,
  requiredAttributeOf,
  textIn,
} from '../xml/xml.js';
import { escapeXml, writeAttributes, writeDocument } from '../xml/xmlWriter.js';

const NAMESPACES = { xmlns: 'urn:ietf:params:xml:ns:pidf', 'xmlns:fa': 'urn:3gpp:ns:mcdataPresInfoFA:1.0' };

export interface AliasEntry {
  functionalAliasID?: string;
  /** In a document about one alias: the holder's client. */
  user?: string;
  status?: string;
  /** An xs:dateTime. */
  expires?: string;
}

/** The entity is a user and each tuple a client, or the entity is an alias and each tuple a holder. */
export interface AliasPidf {
  entity: string;
  pId?: string;
  tuples: { id: string; aliases: AliasEntry[]; takeOver?: boolean }[];
}

export function readAliasPidf(bytes: Uint8Array, charset?: string): AliasPidf {
  const root = expectRoot(readXml(bytes, charset), 'presence');
  return {
    entity: requiredAttributeOf(root, 'entity'),
    pId: childrenOf(root, 'p-id-fa').map(textIn)[0] || undefined,
    tuples: childrenOf(root, 'tuple').map((tuple) => ({
      id: requiredAttributeOf(tuple, 'id'),
      aliases: [...findAll(tuple, 'status', 'functionalAlias'), ...findAll(tuple, 'functionalAlias')].map(
        (element) => ({
          functionalAliasID: attributeOf(element, 'functionalAliasID'),
          user: attributeOf(element, 'user'),
          status: attributeOf(element, 'status'),
          expires: attributeOf(element, 'expires'),
        }),
      ),
      takeOver: findAll(tuple, 'status', 'take-over').some(booleanIn),
    })),
  };
}

/** The namespace is declared even for an empty list, since one client knows the document by it. */
export function writeAliasPidf({ entity, pId, tuples }: AliasPidf): Uint8Array {
  const content = tuples.map(({ id, aliases, takeOver }) => {
    const elements = aliases.map((entry) => `<fa:functionalAlias${writeAttributes({ ...entry })}/>`);
    if (takeOver) elements.push('<fa:take-over>true</fa:take-over>');
    return `<tuple id="${escapeXml(id)}"><status>${elements.join('')}</status></tuple>`;
  });
  if (pId !== undefined) content.push(`<fa:p-id-fa>${escapeXml(pId)}</fa:p-id-fa>`);
  return writeDocument(`<presence${writeAttributes({ ...NAMESPACES, entity })}>${content.join('')}</presence>`);
}
