/** The SIP headers that MCData gives a meaning to. */
import type { Service } from '../../machines/vocabulary/message.js';
import { ICSI, MEDIA_TYPE } from '../codec/constants.js';
import type { HeaderList, Headers, SipRequest } from '../sip/message/message.js';
import { parseParams } from '../sip/message/syntax.js';
import { canonicalUri, parseAddress, quote } from '../sip/message/uri.js';
import { isAlert, type McdataRequest } from './bodies.js';

const acceptContact = (service: keyof typeof ICSI): HeaderList => [
  ['Accept-Contact', `*;+g.3gpp.mcdata${service === 'mcdata' ? '' : `.${service}`};require;explicit`],
  ['Accept-Contact', `*;+g.3gpp.icsi-ref="${encodeURIComponent(ICSI[service])}";require;explicit`],
];

/** 9.2.2.4.1 steps 2 and 3; 12.2.3 steps 8 and 9. */
export const ACCEPT_CONTACT: Record<keyof typeof ICSI, HeaderList> = {
  sds: acceptContact('sds'),
  fd: acceptContact('fd'),
  mcdata: acceptContact('mcdata'),
};

/** An alert belongs to MCData as a whole, and to neither of its services. */
export const icsiNameOf = (request: McdataRequest): keyof typeof ICSI =>
  isAlert(request) ? 'mcdata' : request.service;

/** Cheap enough to ask of every request under congestion, before its body is parsed. */
export function looksLikeAlert({ method, body }: SipRequest): boolean {
  const octets = Buffer.from(body.buffer, body.byteOffset, body.length);
  return method === 'MESSAGE' && octets.includes('alert-ind') && !octets.includes(MEDIA_TYPE.signalling);
}

const SERVICES = ['sds', 'fd'] as const;

/** The ICSIs in Accept-Contact, with or without the `+` and the percent-encoding. */
function icsisIn(headers: Headers): string[] {
  return headers.list('accept-contact').flatMap((value) => {
    const params = parseParams(value.slice(Math.max(0, value.indexOf(';'))));
    const list = params.get('+g.3gpp.icsi-ref') ?? params.get('g.3gpp.icsi-ref');
    return (
      list
        ?.toLowerCase()
        .replaceAll('%3a', ':')
        .split(',')
        .map((icsi) => icsi.trim()) ?? []
    );
  });
}

export function servicesAskedFor(headers: Headers): Service[] {
  const icsis = icsisIn(headers);
  return SERVICES.filter((service) => icsis.includes(ICSI[service]));
}

/** 16.2.3.1 step 2: for MCData, or for either of its services. */
export function asksForMcdata(headers: Headers): boolean {
  const icsis = icsisIn(headers);
  return Object.values(ICSI).some((icsi) => icsis.includes(icsi));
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

const LONGEST_PASSED_ON = 256;

/** RFC 3323 4.2 and RFC 4412 3.1: what the sender asks of every hop. Values past the limit are left out. */
export function headersToPassOn(headers: Headers): HeaderList | undefined {
  const privacy = headers.all('privacy').join(';');
  const priority = headers.all('resource-priority').join(', ');
  if (privacy === '' && priority === '') return undefined;
  const cut = (value: string): string =>
    value.length > LONGEST_PASSED_ON ? value.slice(0, LONGEST_PASSED_ON + 1).replace(/[;,]?[^;,]*$/, '') : value;
  const found: HeaderList = [
    ['Privacy', cut(privacy)],
    ['Resource-Priority', cut(priority)],
  ];
  return found.filter(([, value]) => value !== '');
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
