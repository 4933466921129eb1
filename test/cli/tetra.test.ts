import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it } from '@jest/globals';
import { fileWith, launch } from '../client/tools.js';
import { mcdata } from '../support/process.js';
import { cleanUp } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

describe('mcdata decode', () => {
  it('explains a header and its data from the command line', async () => {
    const { code, stdout } = await mcdata(['decode', '+CTSDSR: 12,1001,0,1000,0,56', '8204070148691B']);
    expect(code).toBe(0);
    expect(stdout).toMatch(/^Received from 1001 for 1000, 56 bits\n.*SDS-TRANSFER\n.*7\n.*received\n[^]*"Hi\\u001b"/);
  });

  it('explains both directions of a log, and goes on past a faulty line', async () => {
    const log =
      'AT+CTSDS=13,0\r\nOK\r\n+CTSDSR: 12\r\nAT+CMGS=1001,16\r\n8004\x1a\r\n+CME ERROR: 42\r\n+CMGS: 0,5,16\r\n';
    const { code, stdout, stderr } = await mcdata(['decode', fileWith(log)]);
    expect(stdout).toMatch(/selects status[^]*Cannot be read[^]*Send to 1001[^]*32772[^]*\(busy\)\n.*16 was not sent/);
    expect([code, stderr]).toEqual([1, expect.stringContaining('its addressee is not a number')]);
  });

  it('explains a bare PDU with an odd number of digits', async () => {
    const { stdout } = await mcdata(['decode', '--tetra', '0A0C000006000001FE081']);
    expect(stdout).toMatch(/Position +-45\.000000, -90\.000000/);
  });
});

it('mcdata simulated-terminal carries what is typed, and shows what is sent to its radio', async () => {
  const { child, output, prints, ended } = launch(['simulated-terminal', '--port', '0']);
  await prints('Simulated terminal 1000');
  const cable = connect(Number(/127\.0\.0\.1:(\d+)/.exec(output.stderr)![1]), '127.0.0.1');
  cleanUp(() => cable.destroy());
  let heard = '';
  cable.on('data', (octets) => (heard += octets));
  await once(cable, 'connect');
  cable.write('AT\rAT+CTSP=1,2,20\rAT+CMGS=1001,48\r\n820007014869\x1a');
  await prints('[1001] Hi');
  child.stdin.write('status many\nstatus 0x8004\n');
  await waitFor('the status', () => heard.includes('+CTSDSR: 13,1001,0,1000,0,16\r\n8004'));
  await prints('error: type');
  child.stdin.write('quit\n');
  expect((await ended).code).toBe(0);
});
