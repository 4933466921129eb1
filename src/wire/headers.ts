/** The SIP headers that MCData gives a meaning to. */
import type { Service } from '../../machines/vocabulary/message.js';
import { ICSI } from '../codec/constants.js';
import type { HeaderList, Headers } from '../sip/message.js';
import { parseParams } from '../sip/syntax.js';
import { canonicalUri, parseAddress, quote } from '../sip/uri.js';

const acceptContact = (service: Service): HeaderList => [
  ['Accept-Contact', `*;+g.3gpp.mcdata.${service};require;explicit`],
  ['Accept-Contact', `*;+g.3gpp.icsi-ref="${encodeURIComponent(ICSI[service])}";require;explicit`],
];

/** 9.2.2.4.1 steps 2 and 3; 12.2.3 steps 8 and 9. */
export const ACCEPT_CONTACT: Record<Service, HeaderList> = { sds: acceptContact('sds'), fd: acceptContact('fd') };

const SERVICES = ['sds', 'fd'] as const;

/** The services whose ICSI stands in Accept-Contact, with or without the `+` and the percent-encoding. */
export function servicesAskedFor(headers: Headers): Service[] {
  const icsis = headers.list('accept-contact').flatMap((value) => {
    const params = parseParams(value.slice(Math.max(0, value.indexOf(';'))));
    const list = params.get('+g.3gpp.icsi-ref') ?? params.get('g.3gpp.icsi-ref');
    return list?.toLowerCase().replaceAll('%3a', ':').split(',') ?? [];
  });
  return SERVICES.filter((service) => icsis.some((icsi) => icsi.trim() === ICSI[service]));
}

/** Each URI of a header that holds addresses, in the form in which IDs are compared. */
export function urisIn(headers: Headers, name: string): string[] {
  const uris: string[] = [];
  for (const value of headers.list(name)) {
    const address = parseAddress(value);
    if (address) uris.push(canonicalUri(address.uri));
  }
  return uris;
}

/** TS 24.282 4.9: the warn-code is always 399, and the MCData number opens the text. */
export const warningHeader = (host: string, text: string): readonly [string, string] => [
  'Warning',
  `399 ${host} ${quote(text)}`,
];

const LONGEST_WARNING_KEPT = 300;

/** The quoted text of a Warning header's value. */
export function warningText(value: string | undefined): string | undefined {
  if (value === undefined) return undefined;
  const text = value.slice(value.indexOf('"') + 1, value.indexOf('"') + 1 + LONGEST_WARNING_KEPT);
  return text.replace(/"\s*$/, '').replace(/\\(.)/g, '$1');
}

/** RFC 3261 20.33: seconds, perhaps followed by a comment and parameters. */
export function retryAfterMs(value: string | undefined): number | undefined {
  const seconds = /^\s*(\d{1,9})(?!\d)/.exec(value ?? '')?.[1];
  return seconds === undefined ? undefined : Number(seconds) * 1000;
}
