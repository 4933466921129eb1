import { writeParts, type Part } from '../../src/sip/message/mime.js';
import { request } from '../sip/messages.js';
import { dataPayload, freshIds, sdsSignalling } from './octets.js';
import { acceptContact, partsOf } from './peer.js';
import { idOf } from './site.js';

/** The parts of a fresh one-to-one SDS for Ben. */
export const sdsParts = () =>
  partsOf({
    info: { type: 'one-to-one-sds' },
    list: [idOf('ben')],
    signalling: sdsSignalling(freshIds(), ''),
    payload: dataPayload('Hi'),
  });

export interface Raw {
  method?: string;
  psi?: string;
  parts?: Part[];
  /** Replaces or adds headers; undefined leaves one out. */
  headers?: Record<string, string | undefined>;
}

/** The octets of a request from Ana to the participating function, for tests that write to a socket themselves. */
export function rawRequest({ method = 'MESSAGE', psi = idOf('mcdata'), parts = sdsParts(), headers }: Raw = {}) {
  const { contentType, body } = writeParts(parts);
  return request({
    method,
    startLine: `${method} ${psi} SIP/2.0`,
    body: Buffer.from(body),
    headers: {
      'Accept-Contact': acceptContact('sds')
        .map(([, value]) => value)
        .join(','),
      'P-Asserted-Identity': `<${idOf('ana')}>`,
      'Content-Type': contentType,
      ...headers,
    },
  });
}

/** The final ones: a slow answer is preceded by 100. */
export const statusesIn = (heard: string) =>
  [...heard.matchAll(/^SIP\/2.0 ([2-6]\d\d)/gm)].map(([, code]) => Number(code));
