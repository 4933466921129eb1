import { describe, expect, it } from '@jest/globals';
import { parseHop, parseListener } from '../../../src/sip/transport/hop.js';
import { SIP_LIMITS } from '../../../src/sip/limits.js';
import { parseMessage } from '../../../src/sip/message/parse.js';
import { latin1, outgoing, responseTo } from '../messages.js';
import { scriptedEndpoint } from '../scriptedEndpoint.js';

const UDP = parseHop('sip:127.0.0.1:5070;transport=udp');
const TCP = parseHop('sip:127.0.0.1:5070;transport=tcp');
const EITHER = parseHop('sip:127.0.0.1:5070');
const large = (bytes = 2000) => outgoing({ body: Buffer.alloc(bytes) });

describe('a request', () => {
  it('has the headers of RFC 3261 8.1.1', async () => {
    const { endpoint, sent } = await scriptedEndpoint();
    void endpoint.send(outgoing({ branch: 'z9hG4bK1', toTag: 'b1', headers: [['Subject', 'Åsa']] }), UDP);
    expect(sent[0]!.bytes.toString()).toBe(
      'MESSAGE sip:ben@example.com SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1:5060;branch=z9hG4bK1;rport\r\n' +
        'Max-Forwards: 70\r\nFrom: <sip:ana@example.com>;tag=a1\r\nTo: <sip:ben@example.com>;tag=b1\r\n' +
        'Call-ID: call\r\nCSeq: 1 MESSAGE\r\nSubject: Åsa\r\nContent-Type: text/plain\r\nContent-Length: 5\r\n\r\nhello',
    );
  });

  it('names a loose router first in Route, goes to the hop whatever Route says, and keeps a given Max-Forwards', async () => {
    const { endpoint, sent } = await scriptedEndpoint();
    const headers = [
      ['Route', '<sip:later;lr>'],
      ['max-forwards', '12'],
    ] as const;
    void endpoint.send(outgoing({ headers }), parseHop('sip:core.example;lr'));
    const message = parseMessage(sent[0]!.bytes);
    expect(message.headers.list('route')).toEqual(['<sip:core.example:5060;lr>', '<sip:later;lr>']);
    expect(message.headers.all('max-forwards')).toEqual(['12']);
    expect(sent[0]!.to).toEqual({ transport: 'udp', host: 'core.example', port: 5060 });
  });

  it('lets no field end its line', async () => {
    const { endpoint, sent } = await scriptedEndpoint();
    const evil = 'sip:a>\r\nEvil: 1\nEvil: 2';
    const fields = ['uri', 'from', 'fromTag', 'to', 'toTag', 'callId', 'branch', 'contentType'];
    void endpoint.send(
      outgoing({ ...Object.fromEntries(fields.map((field) => [field, evil])), headers: [['X', evil]] }),
      UDP,
    );
    const { headers, body } = parseMessage(sent[0]!.bytes);
    expect([headers.get('evil'), body.toString()]).toEqual([undefined, 'hello']);
    expect(headers.get('to')).toMatch(/^<sip:a%3E%0D%0AEvil:%201%0AEvil:%202>;tag=/);
  });

  it.each([
    [undefined, '[::1]:5062', 'sip:127.0.0.1:5061;transport=tls'],
    ['node.example', 'node.example:5062', 'sip:node.example:5061;transport=tls'],
    ['node.example:15060', 'node.example:15060', 'sip:node.example:15060;transport=tls'],
    ['2001:db8::1', '[2001:db8::1]:5062', 'sip:[2001:db8::1]:5061;transport=tls'],
  ])('names the fitting listener, advertised as %s', async (advertise, sentBy, contact) => {
    const listeners = ['tls:127.0.0.1:5061', 'udp:127.0.0.1:5060', 'udp:[::1]:5062'].map(parseListener);
    const { endpoint, sent } = await scriptedEndpoint({ advertise }, listeners);
    void endpoint.send(outgoing(), parseHop('sip:[::1]'));
    expect(sent[0]!.bytes.toString()).toContain(`Via: SIP/2.0/UDP ${sentBy};`);
    expect(endpoint.contact()).toBe(contact);
  });
});

describe('a client transaction', () => {
  it.each([
    ['UDP', UDP, [0, 500, 1500, 3500, 7500, 11_500, 15_500, 19_500, 23_500, 27_500, 31_500]],
    ['TCP', TCP, [0]],
  ])('in Trying over %s follows Timer E, and ends at Timer F', async (_, hop, times) => {
    const { endpoint, sent, clock } = await scriptedEndpoint();
    const ended = endpoint.send(outgoing(), hop).then(({ kind }) => [kind, clock.now()]);
    await clock.advance(60_000);
    expect(await ended).toEqual(['timeout', 32_000]);
    expect(sent.map(({ at }) => at)).toEqual(times);
  });

  it('in Proceeding retransmits every T2, with timers derived from the given roots', async () => {
    const { endpoint, sent, clock, deliver } = await scriptedEndpoint({ timers: { t1: 10, t2: 200, t4: 300 } });
    const ended = endpoint.send(outgoing(), UDP).then(({ kind }) => [kind, clock.now()]);
    deliver(responseTo(sent[0]!.bytes, '100 Trying'));
    await clock.advance(1000);
    expect(await ended).toEqual(['timeout', 640]);
    expect(sent.map(({ at }) => at)).toEqual([0, 10, 210, 410, 610]);
  });

  it('ends at the first final response with its branch and method', async () => {
    const { endpoint, sent, clock, deliver } = await scriptedEndpoint();
    const outcome = endpoint.send(outgoing(), UDP);
    const ok = responseTo(sent[0]!.bytes).toString();
    deliver(latin1(ok.replace('z9hG4bK', 'z9hG4bKother')));
    deliver(latin1(ok.replace('1 MESSAGE', '1 CANCEL')));
    deliver(responseTo(sent[0]!.bytes, '480 Away'));
    deliver(latin1(ok));
    await clock.advance(60_000);
    expect(await outcome).toMatchObject({ kind: 'response', response: { status: 480, reason: 'Away' } });
    expect(sent).toHaveLength(1);
  });

  it('is joined by a request with its branch, which starts afresh once it has ended', async () => {
    const { endpoint, sent, clock } = await scriptedEndpoint();
    const request = outgoing();
    const both = [endpoint.send(request, UDP), endpoint.send(request, UDP)];
    sent[0]!.fail('no route');
    expect(await Promise.all(both)).toEqual(Array(2).fill({ kind: 'transportError', reason: 'no route' }));
    await clock.advance(400);
    void endpoint.send(request, UDP);
    sent[0]!.fail('late');
    await clock.advance(600);
    expect(sent.map(({ at }) => at)).toEqual([0, 400, 900]);
  });

  it('is refused just past the limit, and all end when the endpoint closes', async () => {
    const { endpoint, sent, clock } = await scriptedEndpoint();
    const outcomes = Array.from({ length: SIP_LIMITS.clientTransactions }, () => endpoint.send(outgoing(), UDP));
    expect(await endpoint.send(outgoing(), UDP)).toMatchObject({ reason: expect.stringContaining('already await') });
    await endpoint.close();
    outcomes.push(endpoint.send(outgoing(), UDP));
    await clock.advance(1000);
    expect([...new Set(await Promise.all(outcomes))]).toEqual([
      { kind: 'transportError', reason: 'the SIP endpoint is closed' },
    ]);
    expect(sent.length).toBe(SIP_LIMITS.clientTransactions);
  });
});

describe('the choice of transport', () => {
  it('is UDP up to 1300 octets and TCP above, unless the hop names one', async () => {
    const { endpoint, sent } = await scriptedEndpoint();
    const send = (bytes: number, branch: number, hop = EITHER) =>
      void endpoint.send({ ...large(bytes), branch: `z9hG4bK${branch}` }, hop);
    send(1000, 1);
    const room = 1300 - sent[0]!.bytes.length + 1000;
    send(room, 2);
    send(room + 1, 3);
    send(room + 1, 4, UDP);
    expect(sent.slice(1).map(({ to, bytes }) => `${to.transport} ${bytes.length}`)).toEqual([
      'udp 1300',
      'tcp 1301',
      'udp 1301',
    ]);
  });

  it('is TCP for an endpoint without a UDP listener', async () => {
    const { endpoint, sent } = await scriptedEndpoint({}, [parseListener('tcp:127.0.0.1')]);
    void endpoint.send(outgoing(), EITHER);
    expect(sent[0]!.to.transport).toBe('tcp');
  });

  it('falls back to UDP when TCP is refused, and tries TCP again after T4', async () => {
    const { endpoint, sent, clock, deliver } = await scriptedEndpoint();
    const outcome = endpoint.send(large(), EITHER);
    sent[0]!.fail('refused', true);
    await clock.advance(500);
    expect(sent[1]!.bytes.toString()).toContain('Via: SIP/2.0/UDP');
    deliver(responseTo(sent[2]!.bytes));
    expect((await outcome).kind).toBe('response');
    await clock.advance(4499);
    void endpoint.send(large(), EITHER);
    await clock.advance(1);
    void endpoint.send(large(), EITHER);
    expect(sent.map(({ to }) => to.transport)).toEqual(['tcp', 'udp', 'udp', 'udp', 'tcp']);
  });

  it.each([
    ['the hop asks for TCP', TCP, 2000, true],
    ['a connection broke', EITHER, 2000, false],
    ['no datagram holds the request', EITHER, SIP_LIMITS.datagramBytes, true],
  ])('does not fall back when %s', async (_, hop, bytes, couldNotConnect) => {
    const { endpoint, sent } = await scriptedEndpoint();
    const outcome = endpoint.send(large(bytes), hop);
    sent[0]!.fail('no', couldNotConnect);
    expect([await outcome, sent.length]).toEqual([{ kind: 'transportError', reason: 'no' }, 1]);
  });
});
