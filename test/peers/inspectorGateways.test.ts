import { describe, it } from '@jest/globals';
import { Gateway } from '../support/gateway.js';
import { freshIds } from '../support/octets.js';
import { startHarbour, tokenOf } from '../support/site.js';
import { inspect, rowsOf, shows } from './inspectorTools.js';

describe("the inspector's overview", () => {
  it('follows the health of each gateway, and shows its words as text', async () => {
    const radio = 'sip:pilot@lmr.example';
    const { site, ana } = await startHarbour({
      iwf: { gateways: [{ name: 'north', token: tokenOf('north'), radios: radio }] },
    });
    const north = new Gateway(site.url, tokenOf('north'));
    const rows = rowsOf(await inspect(site, '#/overview'), 'Gateways');
    await shows(rows, 'northnever heard', 'iwf.tokennever heard');
    await ana.sds(freshIds(), { to: radio });
    await north.call('PUT', '/health', { link: 'down', detail: '<b>no cable</b>', transfers: 7 });
    await shows(rows, /^northlink down<b>no cable<\/b>.*17$/, 'never heard');
    await north.call('PUT', '/health', { link: 'up' });
    await shows(rows, /^northup/, 'never heard');
  });
});
