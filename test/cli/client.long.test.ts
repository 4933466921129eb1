/** `mcdata send` and `mcdata listen` as processes, against the real server. */
import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from '@jest/globals';
import { Tally } from '../../src/cli/client/tally.js';
import { HARBOUR, tempFolder } from '../support/site.js';
import { ANA, BEN, CY, fileWith, launch, startStation } from '../client/tools.js';

const ON_A_TERMINAL = ['--import', 'data:text/javascript,process.stderr.isTTY=true'];

async function startDesk(...given: Parameters<typeof startStation>) {
  const station = await startStation(...given);
  const run = (args: string[], node?: string[]) => launch(args, { cwd: station.folder, node });
  const send = (...args: string[]) => run(['send', '--as', 'ana', ...args]);
  async function listen(name: string, ...args: string[]) {
    const listener = run(['listen', '--as', name, ...args]);
    await listener.prints('Listening as');
    return listener;
  }
  return { station, run, send, listen };
}

const linesOf = (text: string) => text.trimEnd().split('\n');

describe('mcdata send', () => {
  it("shows each member's state as it changes, and ends with 0 when all have read", async () => {
    const { station, send } = await startDesk({ timers: { TDC1: '50ms' } });
    const [ben, cy] = [await station.client('ben'), await station.client('cy')];
    const sender = send('--group', 'harbour', '--read', 'All clear');
    await sender.prints('ben@mcdata.example: delivered');
    await sender.prints('cy@mcdata.example: delivered');
    (await cy.next('message')).markRead();
    await sender.prints('cy@mcdata.example: read');
    (await ben.next('message')).markRead();
    const { code, stdout } = await sender.ended;
    expect([code, ...linesOf(stdout).slice(-2)]).toEqual([0, '  ben@mcdata.example: read', '2 of 2 read.']);
  });

  it('ends with 2 when a member is not reached', async () => {
    const { station, send } = await startDesk({ timers: { delivery: '1s' } });
    await station.client('ben');
    await station.client('cy', {}, []);
    const { code, stdout } = await send('--group', 'harbour', 'Hi').ended;
    expect([code, linesOf(stdout).at(-1)]).toEqual([2, '1 of 2 delivered. Not delivered: cy@mcdata.example.']);
  });

  it('ends with 3 when the wait is over or interrupted, and with 0 under --no-wait', async () => {
    const { send } = await startDesk();
    const unconfirmed = { code: 3, stdout: expect.stringContaining('Not confirmed: ben@mcdata.example.') };
    expect(await send('--to', 'ben', '--wait', '100ms', 'Hi').ended).toMatchObject(unconfirmed);
    const sender = send('--to', 'ben', '--wait', '10m', 'Hi');
    await sender.prints('Accepted as');
    sender.child.kill('SIGINT');
    expect(await sender.ended).toMatchObject(unconfirmed);
    expect((await send('--to', 'ben', '--no-wait', 'Hi').ended).code).toBe(0);
  });

  it("hears its notifications through the user's own mcdata listen, also after that was killed and started again", async () => {
    const { station, send, listen } = await startDesk();
    await station.client('ben');
    const killed = await listen('ana');
    killed.child.kill('SIGKILL');
    await killed.ended;
    const listener = await listen('ana');
    expect(await send('--to', 'ben', 'Hi').ended).toEqual({
      code: 0,
      stdout: expect.stringMatching(/^Accepted as .*\n {2}ben@mcdata.example: delivered\n1 of 1 delivered.\n$/),
      stderr: '',
    });
    await listener.prints('ben@mcdata.example: delivered');
  });

  it("still sends while another program holds the user's contact", async () => {
    const { station, send } = await startDesk();
    const [ana] = [await station.client('ana'), await station.client('ben')];
    const { code, stderr } = await send('--to', 'ben', 'Hi').ended;
    expect([code, stderr]).toEqual([3, expect.stringContaining('Notifications go to whatever listens there')]);
    expect(await ana.next('notification')).toMatchObject({ from: BEN, disposition: 'DELIVERED' });
  });

  it('names the cause of each failure in one line, and ends with 1', async () => {
    const { station, run, send } = await startDesk({}, { cy: { transmit: false } });
    const piped = (input: Buffer) => {
      const sender = send('--to', 'ben', '-');
      sender.child.stdin.on('error', () => undefined).end(input);
      return sender;
    };
    const fails = async (sender: ReturnType<typeof launch>, cause: string) => {
      const { code, stdout, stderr } = await sender.ended;
      expect([code, stdout, linesOf(stderr)]).toEqual([1, '', [expect.stringContaining(cause)]]);
    };
    await fails(send('Hi'), 'give --to with a user, or --group');
    await fails(send('--to', 'ben', '--file', 'none.txt'), 'cannot read none.txt: no such file');
    await fails(piped(Buffer.alloc(65_535, 'x')), 'longer than the 65534 octets');
    await fails(piped(Buffer.of(0xff)), 'not UTF-8');
    await fails(run(['send', '--as', 'eve', '--to', 'ben', 'Hi']), 'sip:eve@mcdata.example is not among the users');
    await fails(run(['send', '--as', 'cy', '--to', 'ben', 'Hi']), 'refused with 403 Forbidden: 200 ');
    await fails(launch(['listen', '--as', 'ana'], { cwd: tempFolder() }), 'there is no mcdata.yaml here');
    await station.stop();
    await fails(send('--to', 'ben', 'Hi'), `cannot reach the server at 127.0.0.1:${station.listeners[1]!.port}`);
  });
});

describe('mcdata listen', () => {
  it('shows text from standard input with its terminal escapes disarmed, and reports it as read', async () => {
    const { send, listen } = await startDesk();
    const listener = await listen('ben', '--count', '1');
    const sender = send('--to', 'ben', '--read', '-');
    sender.child.stdin.end('\x1b[2Jkai\x9b4\u202e\r\nnext ⚓\n');
    expect((await sender.ended).code).toBe(0);
    const stdout = 'ana@mcdata.example: \\u001b[2Jkai\\u009b4\\u202e\\u000d\\nnext ⚓\n';
    expect(await listener.ended).toMatchObject({ code: 0, stdout });
  });

  it('shows when a message that waited was sent', async () => {
    const { station, listen } = await startDesk();
    await (await station.client('ana')).send({ to: BEN, text: 'Leave the pier' });
    // Times of sending are in whole seconds.
    await sleep(1100);
    const listener = await listen('ben', '--count', '1');
    expect((await listener.ended).stdout).toMatch(/^ana@mcdata.example: Leave the pier {2}\(sent 20[\d :-]+ UTC\)\n$/);
  });

  it('saves a file, for which send draws a progress bar on a terminal', async () => {
    const { station, run, listen } = await startDesk();
    const listener = await listen('ben', '--count', '1');
    const content = randomBytes(1_000_000);
    const args = ['send', '--as', 'ana', '--to', 'ben', '--file', fileWith(content, 'chart.png'), 'Pier\x07 4'];
    const { code, stdout, stderr } = await run(args, ON_A_TERMINAL).ended;
    expect([code, ...linesOf(stdout).slice(1)]).toEqual([
      0,
      '  ben@mcdata.example: accepted',
      '  ben@mcdata.example: downloaded',
      '1 of 1 downloaded.',
    ]);
    expect(stderr).toContain('[################--------------] 52%  524.3 kB of 1.0 MB');
    expect(stderr.endsWith('\r\x1b[K')).toBe(true);
    expect(await listener.ended).toEqual({
      code: 0,
      stdout: 'ana@mcdata.example: offers chart.png (1.0 MB): Pier\\u0007 4\n  saved as downloads/chart.png\n',
      stderr: expect.stringMatching(/^Listening as .*\n$/),
    });
    expect(readFileSync(join(station.folder, 'downloads/chart.png')).equals(content)).toBe(true);
  });

  it('rejects a file on request, and send ends with 2', async () => {
    const { station, send, listen } = await startDesk();
    await listen('ben', '--files', 'reject');
    const { code, stdout } = await send('--to', 'ben', '--file', fileWith('x'), '--json').ended;
    expect([code, ...linesOf(stdout).map((line) => JSON.parse(line))]).toMatchObject([
      2,
      { type: 'accepted', to: BEN },
      { type: 'notification', from: BEN, disposition: 'FILE_DOWNLOAD_REQUEST_REJECTED' },
      { type: 'result', outcome: 'notReached', notReached: [BEN] },
    ]);
    expect(existsSync(join(station.folder, 'downloads'))).toBe(false);
  });

  it('prints JSON of a message and of a deferred file that expires, until SIGTERM', async () => {
    const { station, listen } = await startDesk({ timers: { TDC2: '1s' } });
    const [ana, listener] = [await station.client('ana'), await listen('ben', '--json', '--files', 'defer')];
    await ana.send({ group: HARBOUR, text: '\x1b\x9b\n' });
    await listener.prints('"message"');
    await ana.sendFile({ to: BEN, path: fileWith('x') });
    await listener.prints('expired');
    listener.child.kill('SIGTERM');
    const { code, stdout } = await listener.ended;
    expect(stdout.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
    expect([code, ...linesOf(stdout).map((line) => JSON.parse(line))]).toMatchObject([
      0,
      { type: 'message', from: ANA, group: HARBOUR, text: '\x1b\x9b\n', payloads: [{ data: 'G8KbCg==' }] },
      { type: 'file', name: 'tides.txt' },
      { type: 'fileUnavailable', reason: 'expired' },
    ]);
  });

  it('ends with 2 when a file cannot be saved', async () => {
    const { station, listen } = await startDesk();
    const listener = await listen('ben', '--count', '1', '--dir', 'mcdata.yaml');
    await (await station.client('ana')).sendFile({ to: BEN, path: fileWith('x') });
    expect(await listener.ended).toMatchObject({ code: 2, stdout: expect.stringContaining('cannot save in') });
  });
});

describe("send's verdict", () => {
  it.each([
    ['an unnamed report counts towards a number', 1, [[undefined, 'DELIVERED']], 'reached'],
    ['an unnamed report vouches for no name', [BEN], [[undefined, 'DELIVERED']], 'unknown'],
    ['a group of unknown size is never all reached', undefined, [[BEN, 'DELIVERED']], 'unknown'],
    ['a radio that cannot report is not known', [BEN], [[BEN, 'DISPOSITION_PREVENTED_BY_SYSTEM']], 'unknown'],
    [
      'only those expected count',
      [BEN],
      [
        [CY, 'UNDELIVERED'],
        [BEN, 'READ'],
      ],
      'reached',
    ],
  ] as const)('%s', (_, expected, reports, outcome) => {
    const tally = new Tally('delivered', expected);
    for (const [from, disposition] of reports) tally.note({ from, disposition });
    expect(tally.result.outcome).toBe(outcome);
  });
});
