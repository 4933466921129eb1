/** Who a request comes from, as the SIP core says it. */
import type { SipRequest } from '../sip/message.js';
import { urisIn } from '../wire/headers.js';
import type { Site } from './site.js';

/** Each parameter after the host of a SIP URI, but those that RFC 3261 19.1.4 has name another resource. */
const INCIDENTAL_PARAMETER = /;(?!(?:user|ttl|method|maddr)=)[^;]*/gi;

/** A core or a phone may add parameters such as `;cpc=ordinary` or `;transport=tcp`. They name no other user. */
export function plainIdentity({ directory }: Site, uri: string): string {
  if (!uri.includes(';') || !/^sips?:/i.test(uri) || directory.userByIdentity(uri)) return uri;
  const host = uri.indexOf('@') + 1;
  return uri.slice(0, host) + uri.slice(host).replace(INCIDENTAL_PARAMETER, '');
}

export function identitiesOf(site: Site, { headers }: SipRequest): string[] {
  const asserted = urisIn(headers, 'p-asserted-identity');
  const named = asserted.length === 0 && site.settings.sip.identity === 'from' ? urisIn(headers, 'from') : asserted;
  return named.map((uri) => plainIdentity(site, uri));
}
