const KiB = 1024;
const MiB = 1024 * KiB;

/** Past any of these, a reader throws a CodecError of kind 'tooLarge'. */
export const CODEC_LIMITS = {
  /** An XML body of a SIP request. A presence document with 2,000 affiliations takes about 300 KiB. */
  xmlBodyOctets: 512 * KiB,
  xmlDepth: 32,
  /** Tags and attributes. A group of 20,000, each with a name, a second ID and a limit, has about 200,000. */
  xmlMarkup: 500_000,
  /** One text, attribute value or comment. */
  xmlRunCharacters: 512 * KiB,
  xmlAttributesPerElement: 64,
  xmlNamespaceCharacters: 256,
  /** The elements of one mcdata-info document that we do not read but relay. */
  keptInfoCharacters: 32 * KiB,
  groupDocumentOctets: 16 * MiB,
  groupMembers: 20_000,
  /** `many` conditions in a group document's rules: each is tried on every member. */
  groupWildcards: 64,
} as const;
