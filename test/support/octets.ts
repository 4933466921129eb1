/** MCData bodies, written out from the tables of TS 24.282 clause 15 and annex D rather than by the product's codec. */
import { randomUUID } from 'node:crypto';

export interface Ids {
  conversationId: string;
  messageId: string;
}

export const freshIds = (): Ids => ({ conversationId: randomUUID(), messageId: randomUUID() });

const DATE = '006b3cb110';
const hex = (...pieces: string[]) => Buffer.from(pieces.join('').replaceAll('-', ''), 'hex');
const tlvE = (iei: string, value: Buffer) => iei + value.length.toString(16).padStart(4, '0') + value.toString('hex');

export const ASKS = { NOTHING: '', DELIVERY: '81', READ: '82', DELIVERY_AND_READ: '83' };

export const SAYS = {
  UNDELIVERED: '0501',
  DELIVERED: '0502',
  READ: '0503',
  DELIVERED_AND_READ: '0504',
  DISPOSITION_PREVENTED_BY_SYSTEM: '0505',
  FILE_DOWNLOAD_REQUEST_ACCEPTED: '0601',
  FILE_DOWNLOAD_REQUEST_REJECTED: '0602',
  FILE_DOWNLOAD_COMPLETED: '0603',
  FILE_DOWNLOAD_DEFERRED: '0604',
};

/** `elements` are the optional ones, in hex. */
export const sdsSignalling = (ids: Ids, elements = ASKS.DELIVERY) =>
  hex('01', DATE, ids.conversationId, ids.messageId, elements);

export const fdSignalling = (ids: Ids, url: string, { before = '91', metadata = '' } = {}) =>
  hex(
    '02',
    DATE,
    ids.conversationId,
    ids.messageId,
    before,
    tlvE('78', Buffer.from(`\x04${url}`)),
    metadata && tlvE('79', Buffer.from(metadata)),
  );

/** Text, or BINARY for a Buffer. */
export const dataPayload = (data: string | Buffer) =>
  hex('0301', tlvE('78', Buffer.concat([Buffer.of(typeof data === 'string' ? 1 : 2), Buffer.from(data)])));

export const notification = (ids: Ids, says: keyof typeof SAYS, sender?: string) =>
  hex(SAYS[says], DATE, ids.conversationId, ids.messageId, sender ? tlvE('51', Buffer.from(sender)) : '');

export interface Info {
  type?: string;
  requestUri?: string;
  user?: string;
  group?: string;
  clientId?: string;
  controller?: string;
}

export function info({ type, requestUri, user, group, clientId, controller }: Info) {
  const wrapped = (name: string, value?: string, wrapper = 'mcdataURI') =>
    value === undefined ? '' : `<mcdata-${name} type="Normal"><${wrapper}>${value}</${wrapper}></mcdata-${name}>`;
  return Buffer.from(
    '<mcdatainfo xmlns="urn:3gpp:ns:mcdataInfo:1.0"><mcdata-Params>' +
      (type ? `<request-type>${type}</request-type>` : '') +
      wrapped('request-uri', requestUri) +
      wrapped('calling-user-id', user) +
      wrapped('calling-group-id', group) +
      wrapped('client-id', clientId, 'mcdataString') +
      wrapped('controller-psi', controller) +
      '</mcdata-Params></mcdatainfo>',
  );
}

export const resourceList = (...uris: string[]) =>
  Buffer.from(
    `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>${uris.map((uri) => `<entry uri="${uri}"/>`).join('')}</list></resource-lists>`,
  );
