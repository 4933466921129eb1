import { describe, expect, it } from '@jest/globals';
import type { Answer, SipRequest } from '../../src/sip/message/message.js';
import { listening } from '../sip/sockets.js';
import { HARBOUR } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { ANA, BEN, startClient } from './tools.js';

function core(answer: (request: SipRequest) => Answer | undefined = () => undefined, port = 0) {
  return listening([`tcp:127.0.0.1:${port}`], {
    methods: ['REGISTER', 'PUBLISH', 'MESSAGE'],
    accept: ['multipart/mixed'],
    onRequest: (request) => answer(request) ?? { status: 200 },
  });
}

const clientOf = ({ hop }: Awaited<ReturnType<typeof core>>, options = {}) =>
  startClient({ user: ANA, server: `sip:127.0.0.1:${hop.port};transport=tcp`, password: 'secret', ...options });

describe('a client behind an IMS core', () => {
  it('follows Min-Expires, and sends other requests along the Service-Route', async () => {
    const route = ['<sip:orig@scscf.example;lr>', '<sip:as.example;lr>'];
    const registrar = await core(({ headers }) =>
      headers.get('expires') === '600'
        ? { status: 423, headers: [['Min-Expires', '7200']] }
        : { status: 200, headers: [['Service-Route', route.join(', ')]] },
    );
    const ana = await clientOf(registrar);
    await ana.send({ to: BEN, text: 'Hi' });
    await ana.close();
    const seen = registrar.received.map(({ request: { headers } }) => [headers.get('expires'), headers.list('route')]);
    expect(seen).toEqual([
      ['600', []],
      ['7200', []],
      [undefined, route],
      ['0', []],
    ]);
  });

  it('names its address towards the server and its transport, though it listens everywhere', async () => {
    const registrar = await core();
    const ana = await clientOf(registrar, { listen: '0.0.0.0:0' });
    const { headers } = registrar.received[0]!.request;
    expect(headers.get('contact')).toMatch(/^<sip:127\.0\.0\.1:\d+;transport=tcp>;.*icsi\.mcdata\.sds/);
    expect(headers.get('via')).toMatch(/^SIP\/2.0\/TCP 127\.0\.0\.1:/);
    await ana.close();
  });

  it('gives its digest name before the challenge, and in its answer', async () => {
    const registrar = await core(({ headers }) =>
      headers.get('authorization')?.includes('nonce=""')
        ? { status: 401, headers: [['WWW-Authenticate', 'Digest realm="ims.example", nonce="n"']] }
        : undefined,
    );
    await (await clientOf(registrar, { digestUser: '00101@ims.example' })).close();
    expect(registrar.received.slice(0, 2).map(({ request }) => request.headers.all('authorization'))).toEqual([
      [expect.stringMatching(/username="00101@ims.example".*nonce=""/)],
      [expect.stringMatching(/username="00101@ims.example".*nonce="n"/)],
    ]);
  });

  it('registers, authorises and affiliates again when its connection has ended', async () => {
    const first = await core();
    const ana = await clientOf(first, { authorise: true, token: 't' });
    await ana.affiliate([HARBOUR]);
    await first.endpoint.close();
    expect((await ana.next('warning')).message).toContain('the registration was not renewed');
    const { received } = await core(undefined, first.hop.port);
    await waitFor('the client to come back', () => received.length >= 3);
    expect(received.map(({ request }) => request.headers.get('event') ?? request.method)).toEqual([
      'REGISTER',
      'poc-settings',
      'presence',
    ]);
    await ana.close();
  });
});
