import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { systemClock } from '../../src/platform/clock.js';
import { silentLog } from '../../src/platform/log.js';
import { systemRandom } from '../../src/platform/random.js';
import { SipEndpoint } from '../../src/sip/endpoint.js';
import { formatHop, formatListener } from '../../src/sip/transport/hop.js';
import { writeParts } from '../../src/sip/message/mime.js';
import { SocketTransport } from '../../src/sip/transport/socketTransport.js';
import { createAuthority } from '../support/certificates.js';
import { dataPayload, freshIds, sdsSignalling } from '../support/octets.js';
import { partsOf, received, type Received } from '../support/peer.js';
import { cleanUp, startSite, tempFolder } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

const authority = createAuthority();
const EVERY_OCTET = Buffer.from(Array.from({ length: 256 }, (_, octet) => octet));

const host = '127.0.0.1';

it.each(['udp', 'tcp', 'tls'] as const)(
  'carries every octet value, and text outside ASCII, unchanged over %s',
  async (transport) => {
    const listener = { transport, host, port: 0 };
    const inbox: Received[] = [];
    const ports = { clock: systemClock, log: silentLog };
    const partner = new SipEndpoint({
      ...ports,
      random: systemRandom,
      transport: new SocketTransport({
        ...ports,
        listeners: [listener],
        tls: { ...authority.issue(), ca: authority.ca },
      }),
      methods: ['MESSAGE'],
      accept: ['multipart/mixed'],
      isTrusted: () => true,
      onRequest: (request) => (inbox.push(received(request)), { status: 200 }),
    });
    const [nextHop] = await partner.start();
    cleanUp(() => partner.close());

    const folder = tempFolder();
    for (const [name, pem] of Object.entries({ ...authority.issue(), ca: authority.ca }))
      writeFileSync(join(folder, name), pem);
    // Over TLS the partner's address is not trusted: its client certificate lets it in.
    const secured = transport === 'tls' && { tls: { key: 'key', cert: 'cert', ca: 'ca' }, trusted: ['192.0.2.0/24'] };
    const site = await startSite(
      {
        sip: { listen: [formatListener(listener)], ...secured },
        partners: [{ domain: 'partner.example', nextHop: formatHop(nextHop!) }],
      },
      {},
      folder,
    );

    for (const [index, data] of [EVERY_OCTET, 'Überfall – 火事 🚒'].entries()) {
      const ids = freshIds();
      const bodies = {
        info: { type: 'one-to-one-sds', user: 'sip:ana@partner.example' },
        list: ['sip:ben@partner.example'],
        signalling: sdsSignalling(ids),
        payload: dataPayload(data),
      };
      const uri = 'sip:controlling@mcdata.example';
      const request = {
        method: 'MESSAGE',
        uri,
        to: uri,
        from: 'sip:a@b',
        fromTag: 'a',
        callId: ids.messageId,
        cseq: 1,
        headers: [],
      };
      const outcome = await partner.send(
        { ...request, branch: `z9hG4bK${index}`, ...writeParts(partsOf(bodies)) },
        site.listeners[0]!,
      );
      expect(outcome).toMatchObject({ response: { status: 202 } });
      const copy = await waitFor('the relay', () => inbox[index]);
      expect([copy.signalling, copy.payload]).toEqual([[bodies.signalling], bodies.payload]);
      expect(copy.request.headers.get('via')).toContain(`SIP/2.0/${transport.toUpperCase()} `);
    }
  },
);
