import { once } from 'node:events';
import { connect as connectTls } from 'node:tls';
import { describe, expect, it } from '@jest/globals';
import { UserError } from '../../../src/platform/errors.js';
import type { Answer } from '../../../src/sip/message/message.js';
import { createAuthority } from '../../support/certificates.js';
import { ALL_OCTETS, outgoing, request } from '../messages.js';
import { hasIpv6, listening, tcpClient, tcpServer, udpPeer, until, watched } from '../sockets.js';

const authority = createAuthority();
const { ca } = authority;
const tls = { ...authority.issue(), ca };
const ACCEPTED = { kind: 'response', response: { status: 202 } };
const failed = (cause: RegExp) => ({ kind: 'transportError', reason: expect.stringMatching(cause) });

describe.each(['udp', 'tcp', 'tls'])('over %s', (transport) => {
  async function carriesEveryOctet(host: string, name?: string) {
    const ana = await listening([`${transport}:${host}:0`], { tls });
    const ben = await listening([`${transport}:${host}:0`], { tls });
    const hop = { ...ben.hop, host: name ?? ben.hop.host };
    const bodies = [ALL_OCTETS, Buffer.alloc(60_000, ALL_OCTETS)];
    for (const body of bodies) expect(await ana.endpoint.send(outgoing({ body }), hop)).toMatchObject(ACCEPTED);
    const [first, second] = ben.received;
    expect(ben.received.map(({ request }, index) => request.body.equals(bodies[index]!))).toEqual([true, true]);
    expect(first!.source).toMatchObject({ transport, address: ben.hop.host, certified: transport === 'tls' });
    expect(second!.source.port).toBe(first!.source.port);
  }

  it('every octet arrives by IPv4, on one socket', () => carriesEveryOctet('127.0.0.1'));
  (hasIpv6 ? it : it.skip)('every octet arrives by IPv6', () => carriesEveryOctet('[::1]'));
  it('a next hop is found by name', () => carriesEveryOctet('127.0.0.1', 'localhost'));

  it('an answer that drain waited for leaves before the close', async () => {
    let give!: (answer: Answer) => void;
    const ana = await listening([`${transport}:127.0.0.1:0`], { tls });
    const ben = await listening([`${transport}:127.0.0.1:0`], {
      tls,
      onRequest: () => new Promise((resolve) => (give = resolve)),
    });
    const outcome = ana.endpoint.send(outgoing(), ben.hop);
    await until(() => give);
    const closed = ben.endpoint.drain().then(() => ben.endpoint.close());
    give({ status: 202 });
    await closed;
    expect(await outcome).toMatchObject(ACCEPTED);
  });
});

describe('listeners', () => {
  it('share a free port between UDP and TCP', async () => {
    const { listeners } = await listening(['udp:127.0.0.1:0', 'tcp:127.0.0.1:0', 'tls:127.0.0.1:0'], { tls });
    expect(listeners.map(({ port }) => port === listeners[0]!.port)).toEqual([true, true, false]);
  });

  it.each(['udp', 'tcp'])('name a %s port that is in use', async (transport) => {
    const address = `${transport}:127.0.0.1:${(await listening([`${transport}:127.0.0.1:0`])).hop.port}`;
    const second = listening(['udp:127.0.0.1:0', address]);
    await expect(second).rejects.toThrow(UserError);
    await expect(second).rejects.toThrow(`Cannot listen for SIP on ${address}: the port is in use`);
  });

  it('name what is wrong with a TLS key', async () => {
    await expect(listening(['tls:127.0.0.1:0'])).rejects.toThrow('needs a TLS key and certificate');
    const mismatched = { ...tls, key: authority.issue().key };
    await expect(listening(['tls:127.0.0.1:0'], { tls: mismatched })).rejects.toThrow('cannot be used');
  });
});

describe('UDP', () => {
  it('answers to the source address, at the port of the Via or of rport', async () => {
    const { hop } = await listening(['udp:127.0.0.1:0']);
    const [sender, named] = [await udpPeer(), await udpPeer()];
    const Via = `SIP/2.0/UDP phone.invalid:${named.hop.port};maddr=127.0.0.9`;
    sender.socket.send(request({ headers: { Via } }), hop.port, hop.host);
    sender.socket.send(request({ headers: { Via: `${Via};rport` } }), hop.port, hop.host);
    await until(() => sender.heard.length > 0 && named.heard.length > 0);
    expect(String(sender.heard)).toContain(`;rport=${sender.hop.port}`);
    expect(String(named.heard)).not.toContain('rport');
  });

  it.each([32, 33, 100])('hands on a burst of %i datagrams in order', async (count) => {
    const { hop, received } = await listening(['udp:127.0.0.1:0']);
    const { transport } = await listening(['udp:127.0.0.1:0']);
    const numbers = Array.from({ length: count }, (_, index) => `${index}`);
    for (const number of numbers) transport.send(request({ body: Buffer.from(number) }), hop, () => undefined);
    await until(() => received.length === count);
    expect(received.map(({ request }) => request.body.toString())).toEqual(numbers);
  });

  it('carries a large request to a hop that refuses TCP', async () => {
    const ana = await listening(['udp:127.0.0.1:0']);
    // The TCP port is held first, so that it is known to be nobody else's.
    const holder = await listening(['tcp:127.0.0.1:0']);
    const { host, port } = holder.hop;
    const ben = await listening([`udp:${host}:${port}`]);
    await holder.endpoint.close();
    expect(await ana.endpoint.send(outgoing(), holder.hop)).toEqual(failed(/ECONNREFUSED/));
    expect(await ana.endpoint.send(outgoing({ body: Buffer.alloc(2000) }), { host, port })).toMatchObject(ACCEPTED);
    expect(ben.received[0]!.source.transport).toBe('udp');
  });

  it('says so when no listener can reach the hop', async () => {
    const { endpoint } = await listening(['tcp:127.0.0.1:0']);
    expect(await endpoint.send(outgoing(), (await udpPeer()).hop)).toEqual(failed(/no udp listener/));
  });
});

describe('TCP', () => {
  it('answers a keep-alive, and each of several requests in one segment', async () => {
    const peer = await tcpClient((await listening(['tcp:127.0.0.1:0'])).hop.port);
    peer.socket.write('\r\n\r\n');
    await until(() => peer.heard === '\r\n');
    peer.socket.write(Buffer.concat([request({ headers: { From: undefined } }), request(), request()]));
    await until(() => peer.heard.split('\r\n\r\n').length === 4);
    expect(peer.heard.match(/^SIP\/2.0 \d+/gm)).toEqual(['SIP/2.0 400', 'SIP/2.0 202', 'SIP/2.0 202']);
  });

  it('refuses a request without Content-Length, and closes', async () => {
    const { hop, received } = await listening(['tcp:127.0.0.1:0']);
    const peer = await tcpClient(hop.port);
    peer.socket.write(request({ headers: { 'Content-Length': undefined } }));
    await until(() => peer.closed);
    expect(peer.heard).toMatch(/^SIP\/2.0 400 .*needs Content-Length/s);
    expect(received).toEqual([]);
  });

  it('fails a request whose connection breaks, and connects anew for the next', async () => {
    const { endpoint } = await listening([]);
    const { hop, peers } = await tcpServer();
    const outcome = endpoint.send(outgoing(), hop);
    await until(() => peers[0]?.heard);
    peers[0]!.socket.end();
    expect(await outcome).toEqual(failed(/the peer closed/));
    void endpoint.send(outgoing(), hop);
    await until(() => peers[1]?.heard);
  });

  it('answers on a new connection to the source when the first has gone', async () => {
    let give!: (answer: Answer) => void;
    const { hop } = await listening(['tcp:127.0.0.1:0'], {
      onRequest: () => new Promise((resolve) => (give = resolve)),
    });
    const back = await tcpServer();
    const peer = await tcpClient(hop.port);
    peer.socket.end(request({ headers: { Via: `SIP/2.0/TCP phone.invalid:${back.hop.port};branch=z9hG4bK1;rport` } }));
    await until(() => peer.closed);
    give({ status: 202 });
    await until(() => back.peers[0]?.heard);
    expect(back.peers[0]!.heard).toMatch(/^SIP\/2.0 202/);
  });
});

describe('TLS', () => {
  const stranger = createAuthority('Another authority');

  it.each([
    ['a certificate of the authority', tls, tls, 202],
    ['a certificate of another authority', tls, { ...stranger.issue(), ca }, 403],
    ['no certificate', tls, { ca }, 403],
    ['a certificate, where no authority is set', authority.issue(), tls, 403],
  ])('judges a client with %s', async (_, server, client, status) => {
    const ben = await listening(['tls:127.0.0.1:0'], { tls: server, isTrusted: ({ certified }) => certified });
    const ana = await listening([], { tls: client });
    expect(await ana.endpoint.send(outgoing(), ben.hop)).toMatchObject({ response: { status } });
  });

  it.each([
    ['sip:localhost', 'response'],
    ['sip:other.example', 'transportError'],
    ['sip:ana@localhost', 'transportError'],
  ])('judges a next hop whose certificate names only %s (RFC 5922)', async (name, kind) => {
    const ben = await listening(['tls:localhost:0'], { tls: authority.issue(name) });
    const ana = await listening([], { tls: { ca } });
    expect(await ana.endpoint.send(outgoing(), { ...ben.hop, host: 'localhost' })).toMatchObject({ kind });
  });

  it('does not certify a client for resuming a session that had no certificate', async () => {
    const { hop, received } = await listening(['tls:127.0.0.1:0'], { tls });
    const [session] = await once(watched(connectTls({ ...hop, ca })).socket, 'session');
    const resumed = watched(connectTls({ ...hop, ca, session }));
    resumed.socket.write(request());
    await until(() => resumed.heard);
    expect([resumed.socket.isSessionReused(), received[0]!.source.certified]).toEqual([true, false]);
  });

  it.each([
    ['of another authority', stranger.issue(), /unable to verify/],
    ['for another name', authority.issue('other.example'), /does not match/],
  ])('sends nothing to a hop with a certificate %s', async (_, credentials, cause) => {
    const ben = await listening(['tls:127.0.0.1:0'], { tls: credentials });
    const ana = await listening([], { tls });
    expect(await ana.endpoint.send(outgoing(), ben.hop)).toEqual(failed(cause));
    expect(ben.received).toEqual([]);
  });

  it('closes a connection that speaks in the clear', async () => {
    const { hop, received } = await listening(['tls:127.0.0.1:0'], { tls });
    const peer = await tcpClient(hop.port);
    peer.socket.write(request());
    await until(() => peer.closed);
    expect(received).toEqual([]);
  });
});
