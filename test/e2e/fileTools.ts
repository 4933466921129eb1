/** A user's side of file distribution: HTTP to the storage, and the FD request. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from '@jest/globals';
import { writeGroupDocument } from '../../src/codec/documents/groupDocument.js';
import { fdSignalling, type Ids } from '../support/octets.js';
import type { Peer } from '../support/peer.js';
import { HARBOUR, idOf, tokenOf } from '../support/site.js';

export const bearer = (name: string) => ({ authorization: `Bearer ${tokenOf(name)}` });

export const post = (base: string, name: string, body: BodyInit, { query = '', headers = {} } = {}) =>
  fetch(`${base}/files${query}`, { method: 'POST', body, headers: { ...bearer(name), ...headers }, duplex: 'half' });

export async function upload(base: string, name: string, body: BodyInit = 'a chart of the harbour', options = {}) {
  const response = await post(base, name, body, options);
  expect([response.status, await response.json()]).toEqual([201, { url: response.headers.get('location') }]);
  return response.headers.get('location')!;
}

export async function get(url: string, name: string, headers = {}, method = 'GET') {
  const response = await fetch(url, { method, headers: { ...bearer(name), ...headers } });
  return { status: response.status, headers: response.headers, body: Buffer.from(await response.arrayBuffer()) };
}

export const filesIn = (folder: string) => readdirSync(join(folder, 'data', 'files'));

export interface Offer {
  to?: string;
  group?: string;
  before?: string;
  metadata?: string;
}

export const offer = (from: Peer, ids: Ids, url: string, { to, group, ...elements }: Offer) =>
  from.message(
    {
      info: { type: group ? 'group-fd' : 'one-to-one-fd', requestUri: group },
      list: to ? [to] : undefined,
      signalling: fdSignalling(ids, url, elements),
    },
    { service: 'fd' },
  );

export const availableUntil = (time: number) => `file-availability:${new Date(time).toISOString()}`;

/** FD NETWORK NOTIFICATION, FILE EXPIRED, at any time, in hex. */
export const expiryNotice = ({ conversationId, messageId }: Ids, elements = '') =>
  expect.stringMatching(`^0901.{10}${(conversationId + messageId).replaceAll('-', '')}${elements}$`);

/** The harbour group's document, with one more setting. */
export const groupWith = (setting: string, value: number) =>
  Buffer.from(writeGroupDocument({ id: HARBOUR, members: ['ana', 'ben', 'cy'].map(idOf) }))
    .toString()
    .replace('</list-service>', `<mcpttgi:mcdata-${setting}>${value}</mcpttgi:mcdata-${setting}>$&`);
