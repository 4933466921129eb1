import { describe, expect, it } from '@jest/globals';
import { SIP_LIMITS } from '../../../src/sip/limits.js';
import type { Answer } from '../../../src/sip/message/message.js';
import { settle } from '../../support/virtualClock.js';
import { latin1, request } from '../messages.js';
import { scriptedEndpoint } from '../scriptedEndpoint.js';

function laterAnswer() {
  let give!: (answer: Answer) => void;
  const answer = new Promise<Answer>((resolve) => (give = resolve));
  return { onRequest: () => answer, give };
}

describe('a response', () => {
  it('returns every Via, the route of a dialog, From, To, Call-ID and CSeq, under their full names', async () => {
    const { ask } = await scriptedEndpoint({
      onRequest: () => ({
        status: 200,
        toTag: 't1',
        headers: [['Contact', '<sip:me>']],
        contentType: 'a/a',
        body: latin1('hi'),
      }),
    });
    const response = await ask(
      latin1(
        'SUBSCRIBE tel:harbour SIP/2.0\r\nv: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK1 , SIP/2.0/TCP b\r\nv: SIP/2.0/TLS c\r\n' +
          'Route: <sip:us;lr>\r\nRecord-Route: <sip:p;lr>\r\nf: sip:a@b;tag=1\r\nt: sip:c@d\r\ni: x\r\ncseq: 007  SUBSCRIBE\r\n\r\n',
      ),
    );
    expect(response!.bytes.toString()).toBe(
      'SIP/2.0 200 OK\r\nVia: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK1\r\nVia: SIP/2.0/TCP b, SIP/2.0/TLS c\r\n' +
        'Record-Route: <sip:p;lr>\r\nFrom: sip:a@b;tag=1\r\nTo: sip:c@d;tag=t1\r\nCall-ID: x\r\nCSeq: 007  SUBSCRIBE\r\n' +
        'Contact: <sip:me>\r\nContent-Type: a/a\r\nContent-Length: 2\r\n\r\nhi',
    );
  });

  it.each([
    ['SIP/2.0/UDP 127.0.0.1:5070;branch=b', 'SIP/2.0/UDP 127.0.0.1:5070;branch=b', 5070],
    ['SIP/2.0/UDP phone', 'SIP/2.0/UDP phone;received=127.0.0.1', 5060],
    [
      'SIP/2.0/UDP 127.0.0.1:5070;RPORT;branch=b',
      'SIP/2.0/UDP 127.0.0.1:5070;branch=b;received=127.0.0.1;rport=40000',
      40_000,
    ],
    ['sip / 2.0 / udp [::1] : 5070 ; rport', 'sip / 2.0 / udp [::1] : 5070;received=127.0.0.1;rport=40000', 40_000],
    ['SIP/2.0/UDP a;received=b;rport=9;maddr=c', 'SIP/2.0/UDP a;maddr=c;received=127.0.0.1;rport=40000', 40_000],
  ])('to Via: %s goes back to the source', async (Via, returned, port) => {
    const { ask, sent } = await scriptedEndpoint();
    const response = await ask(request({ headers: { Via } }));
    expect([response!.headers.get('via'), response!.port, sent]).toEqual([returned, port, []]);
  });

  it('adds a To tag only where there is none', async () => {
    const { ask } = await scriptedEndpoint();
    const to = async (To: string) => (await ask(request({ headers: { To } })))!.headers.get('to');
    expect(await to('<sip:a@b;tag=uri>')).toMatch(/^<sip:a@b;tag=uri>;tag=\w{9,}$/);
    expect(await to('<sip:a@b> ; Tag=old')).toBe('<sip:a@b> ; Tag=old');
  });

  it('keeps a value with line ends in one header', async () => {
    const evil = 'a\r\nEvil: 1\r\n\r\n';
    const { ask } = await scriptedEndpoint({
      onRequest: () => ({ status: 403, toTag: evil, headers: [['Warning', evil]] }),
    });
    const response = await ask(request());
    expect(response!.headers.lines.map(([name]) => name).join()).toBe(
      'Via,From,To,Call-ID,CSeq,Warning,Content-Length',
    );
  });
});

describe('the endpoint by itself', () => {
  it.each(
    [
      [400, { headers: { From: undefined } }],
      [400, { headers: { t: '<sip:second@example.com>' } }],
      [400, { headers: { To: 'Ben' } }],
      [400, { headers: { 'Call-ID': '' } }],
      [400, { headers: { CSeq: '1 INVITE' } }],
      [400, { headers: { CSeq: '4294967296 MESSAGE' } }],
      [400, { headers: { 'Max-Forwards': 'many' } }],
      [400, { headers: { 'Content-Type': undefined } }],
      [400, { headers: { 'Content-Length': '6' } }],
      [400, { startLine: 'MESSAGE <sip:ben@example.com> SIP/2.0' }],
      [405, { method: 'INVITE' }, 'Allow', 'MESSAGE, SUBSCRIBE, OPTIONS'],
      [405, { method: 'message' }],
      [415, { headers: { 'Content-Type': 'text/html' } }, 'Accept', 'text/plain, multipart/mixed'],
      [415, { headers: { e: 'gzip' } }, 'Accept-Encoding', 'identity'],
      [416, { startLine: 'MESSAGE mailto:ben@example.com SIP/2.0' }],
      [420, { headers: { Require: '100rel,timer' } }, 'Unsupported', '100rel, timer'],
      [481, { method: 'CANCEL' }],
      [483, { headers: { 'Max-Forwards': '0' } }],
      [505, { startLine: 'MESSAGE sip:ben@example.com SIP/7.0' }],
      [513, { headers: { Subject: 'x'.repeat(SIP_LIMITS.headBytes) } }],
    ].map(([status, changes, name, value]) => ({ status, changes, name, value })),
  )('answers $status to case $#, says why, and serves the next request', async ({ status, changes, name, value }) => {
    const { ask, handled, rejected } = await scriptedEndpoint();
    const response = await ask(request(changes as object));
    expect(response!.status).toBe(status);
    if (name) expect(response!.headers.get(name as string)).toBe(value);
    expect(response!.headers.get('warning')).toBe(`399 sip "${rejected[0]!.slice(4)}"`);
    expect(handled).toEqual([]);
    expect((await ask(request()))!.status).toBe(202);
  });

  it('answers OPTIONS, also on its last hop', async () => {
    const { ask, handled } = await scriptedEndpoint();
    const response = await ask(request({ method: 'OPTIONS', headers: { 'Max-Forwards': '0' } }));
    expect([response!.status, response!.headers.get('allow'), handled]).toEqual([
      200,
      'MESSAGE, SUBSCRIBE, OPTIONS',
      [],
    ]);
  });

  it('tells a stranger nothing but 403, even of a request that it has answered before', async () => {
    const { ask, handled } = await scriptedEndpoint({ isTrusted: ({ address }) => address === '127.0.0.1' });
    const served = request();
    await ask(served);
    for (const bytes of [served, request({ method: 'OPTIONS' }), request({ headers: { l: 'x' } })]) {
      expect((await ask(bytes, { address: '127.0.0.2' }))!.status).toBe(403);
    }
    expect(handled).toHaveLength(1);
  });

  it('does not answer ACKs, keep-alives, responses, or a request that gives no way back', async () => {
    const { deliver, answers, rejected, handled } = await scriptedEndpoint();
    deliver(request({ method: 'ACK' }));
    deliver(request({ method: 'ACK', headers: { l: 'x' } }));
    deliver(latin1('\r\n\r\n'));
    deliver(request({ startLine: 'SIP/2.0 200 OK' }));
    deliver(request({ startLine: 'SIP/2.0 two hundred' }));
    deliver(request({ headers: { Via: undefined } }));
    deliver(request({ headers: { Via: 'SIP/2.0/UDP host:65536' } }));
    await settle();
    expect([answers, handled]).toEqual([[], []]);
    expect(rejected).toEqual(Array(2).fill('400 there is no readable Via header'));
  });

  it('answers 500 with Retry-After when the handler fails', async () => {
    const { ask, errors } = await scriptedEndpoint({ onRequest: () => Promise.reject(new Error('disk full')) });
    const response = await ask(request());
    expect([response!.status, response!.headers.get('retry-after'), errors]).toEqual([500, '1', ['disk full']]);
  });
});

describe('a server transaction', () => {
  it('is not begun for a request that is turned away, and still answers for one that was served', async () => {
    let answer: Answer | undefined;
    const { ask, handled } = await scriptedEndpoint({ turnAway: () => answer });
    const [served, late] = ['a', 'b'].map((id) => request({ headers: { 'Call-ID': id } })) as [Buffer, Buffer];
    const statusOf = async (bytes: Buffer) => (await ask(bytes))!.status;
    expect(await statusOf(served)).toBe(202);
    answer = { status: 500 };
    expect([await statusOf(served), await statusOf(late), handled.length]).toEqual([202, 500, 1]);
    expect(await statusOf(request({ method: 'OPTIONS' }))).toBe(200);
    answer = undefined;
    expect(await statusOf(late)).toBe(202);
  });

  it('drops retransmissions in Trying, and is waited for by drain', async () => {
    const { onRequest, give } = laterAnswer();
    const { endpoint, ask, handled, answers } = await scriptedEndpoint({ onRequest });
    const bytes = request();
    expect([await ask(bytes), await ask(bytes)]).toEqual([undefined, undefined]);
    const answersWhenDrained = endpoint.drain().then(() => answers.length);
    await settle();
    give({ status: 202 });
    expect([await answersWhenDrained, handled.length]).toEqual([1, 1]);
  });

  it.each<Answer>([{ status: 202 }, { status: 200, toTag: 't', headers: [['Expires', '4294967295']] }])(
    'repeats %j in Completed, until Timer J',
    async (answer) => {
      const { ask, clock, handled } = await scriptedEndpoint({ onRequest: () => answer });
      const bytes = request();
      const first = await ask(bytes);
      await clock.advance(31_999);
      expect((await ask(bytes))!.bytes).toEqual(first!.bytes);
      expect(handled).toHaveLength(1);
      await clock.advance(1);
      await ask(bytes);
      expect(handled).toHaveLength(2);
    },
  );

  it.each(['', ';branch=old', ';branch=z9hG4bK1', `;branch=z9hG4bK${'1'.repeat(200)}`])(
    'tells requests apart that share the Via parameters "%s"',
    async (params) => {
      const { ask, handled } = await scriptedEndpoint();
      const same = { Via: `SIP/2.0/UDP a${params}`, 'Call-ID': 'c' };
      const others = [{}, { CSeq: '2 MESSAGE' }, { 'Call-ID': 'd' }, { Via: `SIP/2.0/UDP b${params}` }];
      for (const other of [...others, ...others]) await ask(request({ headers: { ...same, ...other } }));
      expect(handled).toHaveLength(others.length);
    },
  );

  it('is not changed by a CANCEL, which gets 200', async () => {
    const { onRequest, give } = laterAnswer();
    const { ask, answers } = await scriptedEndpoint({ onRequest });
    const headers = { Via: 'SIP/2.0/UDP a;branch=z9hG4bK1', 'Call-ID': 'c' };
    await ask(request({ headers }));
    expect((await ask(request({ method: 'CANCEL', headers })))!.status).toBe(200);
    give({ status: 202 });
    await settle();
    expect(answers[1]!.bytes.toString()).toMatch(/^SIP\/2.0 202/);
  });

  it('is refused with 500 just past the limit of open ones, until there is room', async () => {
    const { onRequest, give } = laterAnswer();
    const { ask, deliver, handled } = await scriptedEndpoint({ onRequest });
    for (let count = 0; count < SIP_LIMITS.openServerTransactions; count++) deliver(request());
    const extra = request();
    const response = await ask(extra);
    expect([response!.status, response!.headers.get('retry-after')]).toEqual([500, '1']);
    expect(handled.length).toBe(SIP_LIMITS.openServerTransactions);
    give({ status: 202 });
    await settle();
    expect((await ask(extra))!.status).toBe(202);
  });
});

it('says 100 to a request that is still unanswered after 3.5 s, and again to its repeat (RFC 4320)', async () => {
  const { clock, answers, deliver } = await scriptedEndpoint({ onRequest: () => new Promise(() => undefined) });
  const bytes = request();
  deliver(bytes);
  await clock.advance(3499);
  deliver(bytes);
  expect(answers).toEqual([]);
  await clock.advance(1);
  deliver(bytes);
  expect(answers.map((answer) => String(answer.bytes).split('\r')[0])).toEqual(Array(2).fill('SIP/2.0 100 Trying'));
});
