import { Socket as DatagramSocket } from 'node:dgram';
import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { SIP_LIMITS } from '../../../src/sip/limits.js';
import { createAuthority } from '../../support/certificates.js';
import { VirtualClock } from '../../support/virtualClock.js';
import { outgoing, request, responseTo } from '../messages.js';
import { listening, tcpClient, tcpServer, udpPeer, until } from '../sockets.js';

type Peer = Awaited<ReturnType<typeof tcpClient>>;

afterEach(() => void jest.restoreAllMocks());

/** Counts of sockets are lowered, as the real ones need more open files than many machines allow. */
const lower = (limit: keyof typeof SIP_LIMITS, value: number) =>
  jest.replaceProperty(SIP_LIMITS as Record<string, number>, limit, value);

/** Whether the connection is still served. */
async function pongs(peer: Peer, after = '') {
  peer.heard = '';
  peer.socket.write(`\r\n\r\n${after}`);
  await until(() => peer.heard || peer.closed);
  return peer.heard === '\r\n';
}

describe('sizes', () => {
  it.each([
    ['body', request({ body: Buffer.alloc(SIP_LIMITS.messageBytes) })],
    ['head', request({ headers: { Subject: 'x'.repeat(SIP_LIMITS.headBytes) } })],
  ])('too large a %s gets 513, and its connection is closed', async (_, bytes) => {
    const { hop, received } = await listening(['tcp:127.0.0.1:0']);
    const peer = await tcpClient(hop.port);
    peer.socket.write(Buffer.concat([bytes, request()]));
    await until(() => peer.closed);
    expect(peer.heard).toMatch(/^SIP\/2.0 513/);
    expect(received).toEqual([]);
  });

  it('a datagram is refused just past what UDP carries', async () => {
    const { transport } = await listening(['udp:127.0.0.1:0']);
    const { hop, heard } = await udpPeer();
    const failures: string[] = [];
    for (const extra of [1, 0])
      transport.send(Buffer.alloc(SIP_LIMITS.datagramBytes + extra), hop, (why) => failures.push(why));
    await until(() => heard.length > 0);
    expect([failures, heard[0]!.length]).toEqual([['65508 octets are too many for UDP'], SIP_LIMITS.datagramBytes]);
  });
});

describe('connections', () => {
  it.each(['connectionsPerAddress', 'incomingConnections'] as const)(
    'are closed just past %s, until one ends',
    async (limit) => {
      lower(limit, 3);
      const { port } = (await listening(['tcp:127.0.0.1:0'])).hop;
      const peers = [];
      for (let count = 0; count < 4; count++) peers.push(await tcpClient(port));
      expect(await Promise.all(peers.map((peer) => pongs(peer)))).toEqual([true, true, true, false]);
      peers[0]!.socket.end();
      await until(() => peers[0]!.closed);
      expect(await pongs(await tcpClient(port))).toBe(true);
    },
  );

  it('to next hops make room by closing one that awaits no answer', async () => {
    lower('outgoingConnections', 2);
    const { endpoint } = await listening([]);
    const [busy, done, extra] = [await tcpServer(), await tcpServer(), await tcpServer()];
    void endpoint.send(outgoing(), busy.hop);
    const answered = endpoint.send(outgoing(), done.hop);
    expect(await endpoint.send(outgoing(), extra.hop)).toMatchObject({
      reason: '2 connections to next hops are in use',
    });
    await until(() => done.peers[0]?.heard);
    done.peers[0]!.socket.write(responseTo(Buffer.from(done.peers[0]!.heard)));
    await answered;
    void endpoint.send(outgoing(), extra.hop);
    await until(() => extra.peers[0]?.heard && done.peers[0]!.closed);
    expect(busy.peers[0]!.closed).toBe(false);
  });
});

describe('time', () => {
  it('an idle connection is closed, and keep-alives put that off', async () => {
    const clock = new VirtualClock();
    const peer = await tcpClient((await listening(['tcp:127.0.0.1:0'], { clock })).hop.port);
    for (let round = 0; round < 2; round++) {
      expect(await pongs(peer)).toBe(true);
      await clock.advance(SIP_LIMITS.idleMs - 1000);
    }
    await clock.advance(1000);
    await until(() => peer.closed);
  });

  it('a sender gains nothing by trickling a message', async () => {
    const clock = new VirtualClock();
    const { port } = (await listening(['tcp:127.0.0.1:0'], { clock })).hop;
    const [inTime, slow] = [await tcpClient(port), await tcpClient(port)];
    const text = request().toString();
    for (const peer of [inTime, slow]) await pongs(peer, text.slice(0, 10));
    await clock.advance(SIP_LIMITS.slowMessageMs - 1000);
    slow.socket.write(text.slice(10, 20));
    inTime.socket.write(text.slice(10));
    await until(() => inTime.heard.includes(' 202 '));
    await clock.advance(1000);
    await until(() => slow.closed);
    expect(await pongs(inTime)).toBe(true);
  });

  it('a hop that never finishes its TLS handshake is given up', async () => {
    const clock = new VirtualClock(0);
    const { endpoint } = await listening([], { clock });
    const outcome = endpoint.send(outgoing(), { ...(await tcpServer()).hop, transport: 'tls' });
    await clock.advance(SIP_LIMITS.connectMs);
    expect(await outcome).toEqual({ kind: 'transportError', reason: 'no connection within 10000 ms' });
  });

  it('a client that never starts its TLS handshake is closed', async () => {
    lower('connectMs', 50);
    const peer = await tcpClient((await listening(['tls:127.0.0.1:0'], { tls: createAuthority().issue() })).hop.port);
    await until(() => peer.closed);
    expect(peer.heard).toBe('');
  });

  it('the connection to a silent hop is closed, though requests keep going to it', async () => {
    const clock = new VirtualClock();
    const { endpoint } = await listening([], { clock });
    const { hop, peers } = await tcpServer();
    void endpoint.send(outgoing(), hop);
    await until(() => peers[0]?.heard);
    await clock.advance(SIP_LIMITS.silentHopMs - 1000);
    const outcome = endpoint.send(outgoing(), hop);
    await clock.advance(1000);
    expect(await outcome).toEqual({ kind: 'transportError', reason: 'the next hop has gone silent' });
  });
});

describe('backlogs', () => {
  it('a request is refused just past what a connection may have unsent', async () => {
    const { transport } = await listening([]);
    const { hop } = await tcpServer();
    const failures: string[] = [];
    for (const bytes of [SIP_LIMITS.requestBacklogBytes, 1])
      transport.send(Buffer.alloc(bytes), hop, (why) => failures.push(why));
    expect(failures).toEqual([`the next hop has ${SIP_LIMITS.requestBacklogBytes} octets still to read`]);
  });

  it('a peer that does not read its answers is not read, and loses none when it catches up', async () => {
    const body = Buffer.alloc(32 * SIP_LIMITS.answerBacklogBytes);
    const { hop, received } = await listening(['tcp:127.0.0.1:0'], {
      onRequest: () => (received.length === 1 ? { status: 200, body } : { status: 202 }),
    });
    const [deaf, other] = [await tcpClient(hop.port), await tcpClient(hop.port)];
    deaf.socket.pause().write(request());
    await until(() => received.length === 1);
    deaf.socket.write(request());
    for (let round = 0; round < 3; round++) expect(await pongs(other)).toBe(true);
    expect(received).toHaveLength(1);
    deaf.socket.resume();
    await until(() => deaf.heard.length > body.length && deaf.heard.includes('SIP/2.0 202', body.length));
  });

  it('a datagram is dropped while the kernel is too far behind', async () => {
    const { transport } = await listening(['udp:127.0.0.1:0']);
    const { hop, heard } = await udpPeer();
    // Loopback takes every datagram at once, so the queue has to be pretended.
    jest
      .spyOn(DatagramSocket.prototype, 'getSendQueueSize')
      .mockReturnValueOnce(SIP_LIMITS.datagramBacklogBytes + 1)
      .mockReturnValueOnce(SIP_LIMITS.datagramBacklogBytes);
    for (const text of ['dropped', 'sent']) transport.send(Buffer.from(text), hop, () => undefined);
    await until(() => heard.length > 0);
    expect(String(heard)).toBe('sent');
  });
});
