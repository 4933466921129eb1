/** `mcdata gateway-simulator` as a process, against a real server. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, it } from '@jest/globals';
import { said } from '../support/gateway.js';
import { freePort } from '../support/kamailio.js';
import { ASKS, dataPayload, freshIds, notification } from '../support/octets.js';
import { MCDATA, mcdata, writeConfig } from '../support/process.js';
import { cleanUp, GATEWAY_TOKEN, HARBOUR, idOf, settingsFor, startHarbour, tempFolder } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

const [SEVEN, EIGHT] = ['sip:radio-7@lmr.example', 'sip:radio-8@lmr.example'];
const users = [SEVEN, EIGHT].map((id) => ({ id, home: 'iwf', groups: [HARBOUR] }));
const groups = { [HARBOUR]: [idOf('ana'), SEVEN, EIGHT] };

function startSimulator(args: string[], cwd?: string) {
  const child = spawn(process.execPath, [MCDATA, 'gateway-simulator', ...args], { cwd });
  const exited = once(child, 'close').then(([code]) => code);
  cleanUp(() => (child.kill('SIGKILL'), exited));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  return {
    child,
    exited,
    type: (line: string) => child.stdin.write(`${line}\n`),
    shows: (text: string) => waitFor(text, () => output.includes(text)).catch(() => expect(output).toContain(text)),
  };
}

describe('the gateway simulator', () => {
  it('plays the radios of the settings: it shows, reports, sends and affiliates', async () => {
    const { site, ana } = await startHarbour({ users, timers: { TDC1: '1h' } }, groups);
    writeConfig(site.folder, settingsFor({ users, http: { listen: new URL(site.url).host } }));
    const { type, shows, exited } = startSimulator([], site.folder);
    const ids = freshIds();
    await ana.sds(ids, { to: SEVEN, data: 'Pier 4\x1b[2J', asks: ASKS.DELIVERY_AND_READ });
    await shows('[radio-7@lmr.example] ana@mcdata.example: Pier 4\\u001b[2J\n');
    expect(said((await ana.next()).signalling[0])).toBe(said(notification(ids, 'DELIVERED_AND_READ')));

    type('as radio-8\ngroup harbour On  our way');
    const { payload, signalling } = await ana.next();
    expect(payload).toEqual(dataPayload('On  our way'));
    await shows('[radio-7@lmr.example] radio-8@lmr.example to harbour@mcdata.example: On  our way\n');
    const sent = {
      conversationId: signalling[0]!.toString('hex', 6, 22),
      messageId: signalling[0]!.toString('hex', 22, 38),
    };
    await ana.notify(sent, 'READ', { to: EIGHT, group: HARBOUR });
    await shows('[radio-8@lmr.example] ana@mcdata.example: read (');
    await shows('[radio-8@lmr.example] radio-7@lmr.example: delivered and read (');

    type('groups\ngroups -\ngroup harbour Hello?\nshout');
    await shows('[radio-8@lmr.example] harbour@mcdata.example: affiliated\n');
    await shows('[radio-8@lmr.example] in no group\n');
    await shows('error: refused with SIP 403: 120 ');
    await shows('error: type "to USER TEXT"');
    type('quit');
    expect(await exited).toBe(0);
  });

  it('waits for an IWF that is away, goes on when its input ends, and stops on Ctrl-C', async () => {
    const http = { listen: `127.0.0.1:${await freePort()}` };
    const flags = ['--url', `http://${http.listen}`, '--token', GATEWAY_TOKEN, '--as', SEVEN];
    const { site, ana, restart } = await startHarbour({ users, http }, groups);
    await site.stop();
    const { child, shows, exited } = startSimulator(flags);
    child.stdin.end('to ana@mcdata.example Anyone there?\n');
    await shows('The IWF is away');
    await restart();
    expect((await ana.next()).payload).toEqual(dataPayload('Anyone there?'));
    await ana.sds(freshIds(), { to: SEVEN, data: Buffer.of(1, 2, 3) });
    await shows('ana@mcdata.example: [BINARY, 3 B]');
    child.kill('SIGINT');
    expect(await exited).toBe(0);
  });

  it('names what is wrong with its flags', async () => {
    const { site } = await startHarbour({ users });
    const faults: [string[], RegExp][] = [
      [[], /mcdata\.yaml/],
      [['--url', 'nowhere'], /--url needs an address/],
      [['--url', site.url], /token is missing/],
      [['--url', site.url, '--token', 'wrong'], /needs the token of iwf\.token/],
    ];
    for (const [args, fault] of faults) {
      expect(await mcdata(['gateway-simulator', ...args], { cwd: tempFolder(), env: {} })).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(fault),
      });
    }
  });
});
