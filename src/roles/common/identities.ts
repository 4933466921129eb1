/** Who a request comes from, as the SIP core says it. */
import type { SipRequest } from '../../sip/message/message.js';
import { splitOutsideQuotes } from '../../sip/message/syntax.js';
import { canonicalUri, parseAddress } from '../../sip/message/uri.js';
import { urisIn } from '../../wire/headers.js';
import type { Context } from './context.js';

/** Each parameter of a SIP URI, except those that make it a different URI under RFC 3261 19.1.4. */
const INCIDENTAL_PARAMETER = /;(?!(?:user|ttl|method|maddr)=)[^;]*/gi;

/** A core or a phone may add parameters such as `;cpc=ordinary` or `;transport=tcp`. They name no other user. */
export function plainIdentity({ directory }: Context, uri: string): string {
  const listed = directory.userByIdentity(uri);
  if (listed) return listed.identity;
  if (!uri.includes(';') || !/^sips?:/i.test(uri)) return uri;
  const host = uri.indexOf('@') + 1;
  return uri.slice(0, host) + uri.slice(host).replace(INCIDENTAL_PARAMETER, '');
}

export function identitiesOf(context: Context, { headers }: SipRequest): string[] {
  const asserted = urisIn(headers, 'p-asserted-identity');
  const named = asserted.length === 0 && context.settings.sip.identity === 'from' ? urisIn(headers, 'from') : asserted;
  return named.map((uri) => plainIdentity(context, uri));
}

/** Those of a P-Asserted-Identity that was stored with a message. */
export function identitiesIn(context: Context, asserted: string): string[] {
  const addresses = splitOutsideQuotes(asserted, ',').flatMap((each) => parseAddress(each.trim()) ?? []);
  return addresses.map(({ uri }) => plainIdentity(context, canonicalUri(uri)));
}
