import { closingQuote, oneLine, parseParams } from './syntax.js';

interface Address {
  readonly uri: string;
  /** The header's parameters, such as `tag`; those of the URI stay in the URI. */
  readonly params: Map<string, string>;
}

const CANONICAL_SIP_URI = /^sips?:(?:[^@%\s]+@)?[a-z\d.:-]+$/;
const SCHEME = /^[a-z][a-z\d+.-]*:/i;
/** Scheme, user with its @, host, and the rest. */
const SIP_URI = /^(sips?:)([^@]+@)?(\[[\da-f:.]+\]|[^@:;?[\]]+)((?::\d+)?(?:[;?][^@]*)?)$/i;
const NOT_IN_URI = /[\s\p{Cc}<>"]/gu;
const PLAIN_URI = /^[!#-;=?-~]*$/;
const UNRESERVED = /[\w.!~*'()-]/;

/** RFC 3261 19.1.4: an unreserved character equals its escape. */
function canonicalEscape(escape: string): string {
  const character = String.fromCharCode(parseInt(escape.slice(1), 16));
  return UNRESERVED.test(character) ? character : escape.toUpperCase();
}

function canonicalUser(user: string): string {
  // Beside a stray %, what an escape stands for could form a new escape.
  return /%(?![\da-f]{2})/i.test(user) ? user : user.replace(/%[\da-f]{2}/gi, canonicalEscape);
}

/** The form in which IDs are compared. The user part keeps its case, and other schemes than SIP stay opaque. */
export function canonicalUri(text: string): string {
  if (CANONICAL_SIP_URI.test(text)) return text;
  const uri = text.trim();
  const [, scheme, user = '', host = '', rest = ''] = SIP_URI.exec(uri) ?? [];
  if (scheme === undefined) return uri.replace(SCHEME, (other) => other.toLowerCase());
  return scheme.toLowerCase() + canonicalUser(user) + host.toLowerCase() + rest;
}

/** The host of a SIP or SIPS URI in lower case; an IPv6 address keeps its brackets. */
export function hostOf(uri: string): string | undefined {
  return SIP_URI.exec(uri.trim())?.[3]?.toLowerCase();
}

export function isUri(text: string): boolean {
  if (!PLAIN_URI.test(text) && text.search(NOT_IN_URI) >= 0) return false;
  if (/^sips?:/i.test(text)) return SIP_URI.test(text);
  return SCHEME.test(text) && text.indexOf(':') < text.length - 1;
}

/** Percent-encodes whatever would end a URI in a request line or between angle brackets. */
export function escapeUri(uri: string): string {
  return PLAIN_URI.test(uri) ? uri : uri.replace(NOT_IN_URI, encodeURIComponent);
}

/** Reads one `"Name" <uri>;param` or `uri;param` (RFC 3261 20.10). */
export function parseAddress(headerValue: string): Address | undefined {
  const text = headerValue.trim();
  const afterName = text.startsWith('"') ? closingQuote(text, 0) + 1 : 0;
  const open = text.indexOf('<', afterName);
  const semicolon = text.indexOf(';', afterName);
  const bracketed = open >= 0 && (semicolon < 0 || open < semicolon);
  const end = bracketed ? text.indexOf('>', open) : semicolon < 0 ? text.length : semicolon;
  if (end < 0) return undefined;
  const uri = text.slice(bracketed ? open + 1 : 0, end).trim();
  const params = text.slice(bracketed ? end + 1 : end).trimStart();
  if (!isUri(uri) || (params !== '' && !params.startsWith(';'))) return undefined;
  return { uri, params: parseParams(params) };
}

/** Any text as a quoted-string. Control characters become spaces. */
export function quote(text: string): string {
  return `"${oneLine(text).replace(/["\\]/g, '\\$&')}"`;
}

/** Of a From or To header. */
export const tagOf = (header: string | undefined): string | undefined => parseAddress(header ?? '')?.params.get('tag');
