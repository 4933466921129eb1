import { expect, it } from '@jest/globals';
import { AWKWARD_IDS } from '../e2e/forms.js';
import { freePort, startKamailio } from '../support/kamailio.js';
import { ASKS, dataPayload, notification, sdsSignalling } from '../support/octets.js';
import { cleanUp, idOf, startPeer, startSite } from '../support/site.js';

/** A stateful proxy that takes each request to the port of the user whom it names. */
const relayAt = (port: number, ports: Record<string, number>) => `
listen=udp:127.0.0.1:${port}
children=1
disable_tcp=yes
auto_aliases=no
loadmodule "tm.so"
loadmodule "sl.so"
loadmodule "pv.so"
request_route {
${Object.entries(ports)
  .map(([user, to]) => `  if ($rU == "${user}") { $du = "sip:127.0.0.1:${to}"; t_relay(); exit; }`)
  .join('\n')}
  sl_send_reply("404", "Not Found");
}`;

it('relays an SDS and its notification unchanged through Kamailio, whatever octets their IDs hold', async () => {
  const [ana, ben, port] = [await startPeer(idOf('ana')), await startPeer(idOf('ben')), await freePort()];
  const sip = { core: `sip:127.0.0.1:${port};transport=udp` };
  const site = await startSite({ sip, users: [{ id: ana.id }, { id: ben.id }] });
  const config = relayAt(port, { mcdata: site.hop.port, ana: ana.port, ben: ben.port });
  cleanUp((await startKamailio({ config, port })).stop);
  for (const peer of [ana, ben]) peer.server = { ...site.hop, port };

  for (const ids of AWKWARD_IDS) {
    // Without optional elements, the Message ID ends the part.
    const signalling = sdsSignalling(ids, ASKS.NOTHING);
    const payload = dataPayload(Buffer.from(ids.messageId, 'hex'));
    await ana.message({ info: { type: 'one-to-one-sds' }, list: [ben.id], signalling, payload });
    const copy = await ben.next();
    expect([copy.signalling, copy.payload]).toEqual([[signalling], payload]);
    expect(copy.request.headers.list('via')).toHaveLength(2);
    await ben.notify(ids, 'DELIVERED', { to: ana.id });
    expect((await ana.next()).signalling).toEqual([notification(ids, 'DELIVERED')]);
  }
});
