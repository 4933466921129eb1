/** A client's or a partner's side of TS 24.282 clauses 7 and 8, written out by hand. */
import { randomUUID } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readPidf } from '../../src/codec/documents/pidf.js';
import * as octets from '../support/octets.js';
import type { Peer, Received } from '../support/peer.js';
import { cleanUp, type startSite } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

export const FOREVER = '4294967295';
export const [PHONE, TABLET] = ['urn:uuid:00000000-0000-4000-8000-000000000001', '0E68'];

export type Site = Awaited<ReturnType<typeof startSite>>;
type Fields = Record<string, string>;

const part = (type: string, body: string | Buffer) => ({ type, body: Buffer.from(body) });

export const infoPart = (info: octets.Info, token?: string) => {
  const element = token && `<mcdata-access-token><mcdataString>${token}</mcdataString></mcdata-access-token>`;
  const text = octets.info(info).toString();
  return part('application/vnd.3gpp.mcdata-info+xml', text.replace('<mcdata-Params>', `$&${element ?? ''}`));
};

/** `attributes` are those of each affiliation element. */
export const pidf = (entity: string, tuple: string, attributes: string[], pId = 'p') =>
  part(
    'application/pidf+xml',
    `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcdataPresInfo:1.0" entity="${entity}">` +
      `<tuple id="${tuple}"><status>${attributes.map((each) => `<m:affiliation ${each}/>`).join('')}</status></tuple>` +
      `<m:p-id>${pId}</m:p-id></presence>`,
  );

export function ask(from: Peer, method: string, parts: ReturnType<typeof part>[], fields: Fields = {}, psi?: string) {
  const headers = { 'P-Asserted-Identity': `<${from.id}>`, Event: 'presence', Expires: FOREVER, ...fields };
  return from.request(method, parts, Object.entries(headers), psi);
}

export const authorise = (from: Peer, token: string | undefined, clientId = PHONE, fields: Fields = {}) =>
  ask(from, 'PUBLISH', [infoPart({ clientId }, token)], { Event: 'poc-settings', ...fields });

export const logOff = (from: Peer, clientId = PHONE) => authorise(from, undefined, clientId, { Expires: '0' });

export function affiliate(from: Peer, groups: string[], { user = from.id, clientId = PHONE, pId = 'p' } = {}) {
  const listed = groups.map((group) => `group="${group}"`);
  return ask(from, 'PUBLISH', [infoPart({ requestUri: user, clientId }), pidf(user, clientId, listed, pId)]);
}

export const subscribe = (from: Peer, fields: Fields = {}) =>
  ask(from, 'SUBSCRIBE', [infoPart({ requestUri: from.id })], { Contact: `<${from.contact}>`, ...fields });

/** The status, and the warning's number if it has one. */
export const outcome = ({ status, warning = '' }: { status: number; warning?: string }) =>
  [status, ...(/^\d{3}/.exec(warning) ?? [])].join('/');

export const documentIn = ({ parts }: Received) =>
  readPidf(parts.find(({ type }) => type === 'application/pidf+xml')!.body);

/** Each affiliation of a NOTIFY, as "group status" or "client status". */
export const statusesIn = (notify: Received) =>
  documentIn(notify).tuples.flatMap(({ affiliations }) =>
    affiliations.map(({ group, client, status }) => `${group ?? client} ${status}`),
  );

export const requestsTo = (peer: Peer, method: string) => peer.inbox.filter(({ request }) => request.method === method);

/** Waits until the newest NOTIFY shows exactly these. */
export const notified = (peer: Peer, statuses: string[]) =>
  waitFor(`a NOTIFY of [${statuses}]`, () => {
    const newest = requestsTo(peer, 'NOTIFY').at(-1);
    return newest && statusesIn(newest).join() === statuses.join() && newest;
  });

export const allSent = (site: Site) =>
  waitFor('the outbox to empty', async () => (await site.node.context.store.counts()).outbox === 0);

/** Who of `members` gets a group SDS, or the refusal. */
export async function reachedBy(site: Site, sender: Peer, group: string, members: Peer[], clientId?: string) {
  const signalling = octets.sdsSignalling(octets.freshIds(), octets.ASKS.NOTHING);
  const info = { type: 'group-sds', requestUri: group, clientId };
  const answer = await sender.message({ info, signalling, payload: octets.dataPayload('Hi') });
  if (answer.status !== 202) return outcome(answer);
  await allSent(site);
  return members.filter(({ inbox }) => inbox.some((each) => each.signalling[0]?.equals(signalling)));
}

/** Sends these octets with a Via of their own, and any further headers, and gives the response. */
export async function sendRaw(port: number, request: Buffer, fields: Fields = {}) {
  const socket = createSocket('udp4');
  cleanUp(() => socket.close());
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  const headers = { Via: `SIP/2.0/UDP 127.0.0.1:${socket.address().port};branch=z9hG4bK${randomUUID()}`, ...fields };
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}`);
  const text = request.toString('latin1').replace(/^Via: [^\r]*/m, lines.join('\r\n'));
  socket.send(Buffer.from(text, 'latin1'), port, '127.0.0.1');
  const response = String((await once(socket, 'message'))[0]);
  const header = (name: string) => new RegExp(`^${name}: ([^\r]*)`, 'mi').exec(response)?.[1];
  return {
    status: Number(response.slice(8, 11)),
    warning: /"(.*)"/.exec(header('Warning') ?? '')?.[1],
    header,
    text: response,
  };
}

/** A request back to the server within the dialog of one that it sent. */
export function inDialog({ request: { headers } }: Received, method: string, fields: Fields, body = Buffer.alloc(0)) {
  const target = headers.get('contact')!.slice(1, -1);
  const dialog = { From: headers.get('to')!, To: headers.get('from')!, 'Call-ID': headers.get('call-id')! };
  const head = { ...dialog, CSeq: `2 ${method}`, Event: 'presence', 'Content-Length': `${body.length}`, ...fields };
  const request = Buffer.concat([Buffer.from(`${method} ${target} SIP/2.0\r\nVia: x\r\n\r\n`), body]);
  return sendRaw(Number(/:(\d+)(?:;|$)/.exec(target)![1]), request, head);
}
