import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, it } from '@jest/globals';
import { freshIds } from '../../support/octets.js';
import { MCDATA, mcdata, writeConfig } from '../../support/process.js';
import { cleanUp } from '../../support/site.js';
import { waitFor } from '../../support/waitFor.js';
import { expectText, expectTold, gauge, HI, utf16 } from './checks.js';
import { bareRadio, dmr, startQuay } from './site.js';

describe('mcdata gateway', () => {
  it('loses nothing to kill -9: not a text in either direction, and not the place of a late report', async () => {
    const { ana, ben, site, entry, gateway } = await startQuay({ repeatAfter: '5m' });
    await gateway.stop();
    const config = writeConfig(site.folder, { domain: 'mcdata.example', iwf: { gateways: [entry] } });
    async function start(url: string) {
      const child = spawn(process.execPath, [MCDATA, 'gateway', 'quay', '--config', config, '--url', url]);
      const exited = once(child, 'close');
      let output = '';
      child.stdout.on('data', (chunk) => (output += chunk));
      const kill = (signal: NodeJS.Signals = 'SIGKILL') => (child.kill(signal), exited);
      const hasLogged = (text: string) => waitFor(text, () => output.includes(text));
      cleanUp(kill);
      await hasLogged('"ready"');
      return { kill, hasLogged };
    }
    const radio = await bareRadio(2001, entry.tmsPort);
    const [one, two] = [freshIds(), freshIds()];

    const first = await start(site.url);
    await ana.sds(one, { to: dmr(2001), data: '1' });
    await ana.sds(two, { to: dmr(2001), data: '2' });
    await radio.heard.next();
    await first.hasLogged('sending.unacknowledged');
    await first.hasLogged(two.messageId);
    await waitFor('an empty feed', async () => (await site.node.context.store.counts()).feed === 0);
    await first.kill();

    // This one has the wrong token for the server, so all that it hears stays on its own disk.
    writeConfig(site.folder, { domain: 'mcdata.example', iwf: { gateways: [{ ...entry, token: 'misspelt' }] } });
    const second = await start(site.url);
    await second.hasLogged('the server refuses the gateway');
    await (await bareRadio(2002, entry.tmsPort)).say(HI);
    await second.hasLogged('radioSubmission');
    await radio.say('0003 9f 00 00');
    expect(await radio.heard.next()).toBe(`0014e0008104${utf16('\r\nana: 2')}`);
    await second.kill();

    writeConfig(site.folder, { domain: 'mcdata.example', iwf: { gateways: [entry] } });
    const third = await start(site.url);
    await radio.say('0003 9f 00 01');
    await expectTold(ana, one, 'DELIVERED');
    await expectTold(ana, two, 'DELIVERED');
    await expectText(ben, dmr(2002), 'Hi');
    expect(await third.kill('SIGTERM')).toEqual([0, null]);
    expect(await gauge(site, 'up')).toBe('0');

    expect(await mcdata(['gateway', 'quai', '--config', config])).toMatchObject({
      code: 1,
      stderr: 'error: iwf.gateways has no gateway named "quai": it has quay\n',
    });
  }, 120_000);
});

describe('mcdata simulated-radio', () => {
  it('sends what is typed, shows what it receives, and ends with its input', async () => {
    const { ana, site, entry } = await startQuay();
    const config = writeConfig(site.folder, { domain: 'mcdata.example', iwf: { gateways: [entry] } });
    const child = spawn(process.execPath, [MCDATA, 'simulated-radio', 'quay', '--config', config]);
    const exited = once(child, 'close');
    cleanUp(() => (child.kill('SIGKILL'), exited));
    let output = '';
    child.stdout.on('data', (chunk) => (output += chunk));
    child.stdin.write('@ana Hello\n');
    await expectText(ana, dmr(2001), 'Hello');
    await waitFor('the acknowledgement', () => output === '[2001] acknowledged\n');
    await ana.sds(freshIds(), { to: dmr(2001) });
    await waitFor('the text', () => output.endsWith('[2001] ana: Hi\n'));
    child.stdin.end();
    expect(await exited).toEqual([0, null]);
  });
});
