/** `mcdata decode` on what tshark captured of this test's own traffic on loopback. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { freshIds } from '../support/octets.js';
import { mcdata } from '../support/process.js';
import { cleanUp, HARBOUR, startHarbour } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

const tshark = (...args: string[]) =>
  execFileSync('tshark', args, { stdio: ['ignore', 'pipe', 'ignore'], maxBuffer: 2 ** 26 });

async function capture(file: string, ports: number[]) {
  const filter = `host 127.0.0.1 and (${ports.map((port) => `port ${port}`).join(' or ')})`;
  const decodeAs = ports.flatMap((port) => ['-d', `udp.port==${port},sip`, '-d', `tcp.port==${port},sip`]);
  const child = spawn('tshark', [
    '-i',
    'lo',
    '-f',
    filter,
    '-n',
    ...decodeAs,
    '-w',
    file,
    '-P',
    '-l',
    '-a',
    'duration:50',
  ]);
  const closed = once(child, 'close');
  const stop = () => (child.kill('SIGINT'), closed);
  cleanUp(stop);
  let printed = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (printed += chunk));
  const shows = (text: string) => {
    if (child.exitCode !== null) throw new Error(`tshark ended. May this account capture on lo? ${printed}`);
    return printed.includes(text);
  };
  await waitFor('tshark to capture', () => shows('Capture started'), 40_000);
  return { stop, shows };
}

describe('mcdata decode', () => {
  it('lists the messages and notifications in pcapng, pcap and the hex dump of tshark', async () => {
    const { site, ana, ben, cy } = await startHarbour({ timers: { TDC1: '1h' } });
    const file = (name: string) => join(site.folder, name);
    const ports = [site.hop.port, ...[ana, ben, cy].map(({ contact }) => Number(/:(\d+)/.exec(contact)![1]))];
    const { stop, shows } = await capture(file('all.pcapng'), ports);

    const [short, long] = [freshIds(), freshIds()];
    await ana.sds(short, { group: HARBOUR });
    for (const member of [ben, cy]) {
      await member.next();
      await member.notify(short, 'DELIVERED', { to: ana.id, group: HARBOUR, sender: member.id });
    }
    await ana.next();
    // More than the first segment of a connection holds, even on loopback.
    const text = `${'x'.repeat(50_000)} the end`;
    ana.server = { ...site.hop, transport: 'tcp' };
    await ana.sds(long, { to: ben.id, data: text });
    await ben.next();
    await ben.notify(long, 'READ', { to: ben.id });
    await waitFor('tshark to have the last answer', () => shows('403 Forbidden'));
    await stop();

    tshark('-r', file('all.pcapng'), '-F', 'pcap', '-w', file('all.pcap'));
    writeFileSync(file('all.txt'), tshark('-r', file('all.pcapng'), '-x'));
    for (const name of ['all.pcapng', 'all.pcap', 'all.txt']) {
      const { code, stdout, stderr } = await mcdata(['decode', file(name)]);
      expect([code, stderr]).toEqual([0, '']);
      expect(stdout).toContain(`TEXT "${text}"`);
      const listed = (ids: { messageId: string }) =>
        stdout.split('\n\n').find((block) => block.startsWith(`Message ${ids.messageId}`))!;
      expect(listed(short).match(/ SDS from sip:ana/g)).toHaveLength(3);
      expect(listed(short).match(/ DELIVERED from sip:(ben|cy)/g)).toHaveLength(4);
      expect(listed(short)).toMatch(/UDP.*: 202 Accepted/);
      expect(listed(long)).toMatch(
        /SDS from sip:ana.* TCP: 202 Accepted[^]* READ from sip:ben.*: 403 Forbidden \(216 /,
      );
      expect(stdout).toMatch(/ 9 MCData requests about 2 messages.\n$/);
    }
  }, 120_000);
});
