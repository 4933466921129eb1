import { exec } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { promisify } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import { tempFolder } from '../support/site.js';
import { launch } from '../client/tools.js';

function demo(...args: string[]) {
  const scratch = tempFolder();
  return { ...launch(['demo', ...args], { env: { TMPDIR: scratch } }), leftBehind: () => readdirSync(scratch) };
}

describe('mcdata demo', () => {
  it('tells its story and ends with --once', async () => {
    const { ended, leftBehind } = demo('--once');
    const { code, stdout, stderr } = await ended;
    expect([code, stderr]).toEqual([0, '']);
    const told = [...stdout.matchAll(/^ +\d+\.\d s {2}(\S+) +(.*)$/gm)].map(([, who, what]) => `${who} ${what}`);
    expect(told).toEqual(
      expect.arrayContaining([
        'ana sends "Meet at pier 4" to harbour',
        ...['ben', 'cy'].map((name) => `${name} shows "Meet at pier 4" from ana`),
        'radio-7 shows "ana: Meet at pier 4"',
        'ana gets an aggregate of 3: ben delivered, cy delivered, radio-7 its radio system cannot report',
        'ana gets a notification: radio-7 delivered',
        'ana shows "On my way" from radio-7',
        expect.stringMatching(/^cy shows the position 53\.54\d+ N, 9\.96\d+ E from radio-7/),
        expect.stringMatching(/^ben is alerted: radio-7 has an emergency, at 53\.54/),
        'radio-7 shows "Emergency ended: radio-7 in harbour"',
        'ben downloads tides.txt (47 B)',
        'cy leaves tides.txt for later',
        expect.stringMatching(/^ana gets .*ben downloaded/),
      ]),
    );
    const texts = ['Enter the warehouse', 'Cancel that: stay out', 'Wait at the gate'];
    expect(told.slice(told.indexOf('ben loses coverage') + 1).slice(0, 7)).toEqual([
      ...texts.map((text) => `ana sends "${text}" to ben`),
      'ben is back, and passes service authorisation',
      ...texts.map((text) => `ben shows "${text}" from ana`),
    ]);
    expect(told.filter((line) => line.includes('expired'))).toEqual(['cy is told that the file has expired']);
    expect(stdout).toMatch(/http:\/\/127\.0\.0\.1:\d+\/inspector#token=\w{32}\n/);
    expect(leftBehind()).toEqual([]);
  });

  it('stays up for the token and the commands that it prints, until SIGINT', async () => {
    const { child, output, prints, ended, leftBehind } = demo();
    await prints('All clear');
    const [, url, token] = /(http:\S+)\/inspector#token=(\w+)/.exec(output.stdout)!;
    const reply = await fetch(`${url}/api/v1/messages`, { headers: { authorization: `Bearer ${token}` } });
    expect(reply.status).toBe(200);

    const commands = output.stdout.match(/^ {2}node .*$/gm)!;
    const [ls, show, send] = await Promise.all(commands.map((command) => promisify(exec)(command)));
    expect(ls!.stdout).toContain('harbour');
    expect(show!.stdout).toContain('TDC2');
    expect(send!.stdout).toMatch(/radio-7.*delivered/);
    await prints('radio-7  shows "ana: All clear"');

    child.kill('SIGINT');
    expect(await ended).toMatchObject({ code: 0, stderr: '' });
    expect(leftBehind()).toEqual([]);
  });

  it('cleans up at two signals in a row, in the middle of the story', async () => {
    const { child, prints, ended, leftBehind } = demo();
    await prints('sends "Meet at pier 4"');
    child.kill('SIGTERM');
    child.kill('SIGINT');
    expect(await ended).toMatchObject({ code: 0, stderr: '' });
    expect(leftBehind()).toEqual([]);
  });

  it('cleans up when its output is closed', async () => {
    const { child, prints, ended, leftBehind } = demo();
    await prints('is running');
    child.stdout.destroy();
    expect((await ended).code).toBe(0);
    expect(leftBehind()).toEqual([]);
  });
});
