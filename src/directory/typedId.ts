import { canonicalUri } from '../sip/uri.js';

/** An MCData ID as a person types it in a search: `ben`, `ben@mcdata.example`, or the whole URI. */
export function typedId(text: string | undefined, domain: string): string | undefined {
  if (text === undefined) return undefined;
  const hasScheme = /^[a-z][a-z\d+.-]*:/i.test(text);
  return canonicalUri(hasScheme ? text : `sip:${text}${text.includes('@') ? '' : `@${domain}`}`);
}
