import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { readExport } from '../../src/history/replay/exportFile.js';
import { rowChecksum } from '../../src/store/journal.js';
import { openDatabase } from '../../src/store/sqlite/driver.js';
import { freshIds } from '../support/octets.js';
import { mcdata, writeConfig } from '../support/process.js';
import { HARBOUR, skipReplayCheck, tempFolder } from '../support/site.js';
import { groupScene, withLaterTimers, rewritten, run, SECRET, startScene } from '../history/scene.js';

describe.each(['running', 'stopped'])('while the service is %s', (state) => {
  it('ls, show, export and replay say why Cy never confirmed', async () => {
    const { site, ids, file } = await groupScene();
    if (state === 'stopped') await site.stop();
    const inFolder = async (...words: string[]) => {
      const { code, stdout, stderr } = await mcdata(words, { cwd: site.folder });
      expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
      return stdout;
    };
    const short = ids.messageId.slice(0, 8);
    expect(await inFolder('ls', '--user', 'cy')).toMatch(
      new RegExp(`^1 retrying, 1 done .*${ids.messageId} +SDS +sip:ana\\S+ +sip:harbour\\S+ +accepted.delivering`, 'm'),
    );
    expect(await inFolder('show', short)).toMatch(
      /sip:cy\S+ +retrying .* not reached: 480 .* is away, and the message waits until 20\d\d-/,
    );
    await inFolder('export', short, '--out', 'saved.mcdata');
    const { stdout } = await mcdata(['replay', file('saved.mcdata'), '--verify'], { cwd: tempFolder() });
    expect(stdout).toMatch(/idle -> collecting\n +timer +TDC1 starts: 60 min\n[^]*Verified: 4 steps, no difference/);
  });
});

describe('mcdata ls', () => {
  it('goes on where a listing stopped, and takes ages and times as it prints them', async () => {
    const { ana, ben, key, config } = await groupScene();
    await ana.sds(freshIds(), { to: ben.id });
    const ls = async (...words: string[]) => (await run('ls', '-c', config, ...words)).output;
    const [, cursor] = /For older ones, add: --before (\d+)/.exec(await ls('-n', '1'))!;
    expect(JSON.parse(await ls('--before', cursor!, '--json')).messages).toMatchObject([{ key }]);

    const printed = /\d{4}-\S+ \S+/.exec(await ls('--group', 'harbour'))![0];
    expect(await ls('--since', printed, '--state', 'delivering')).toContain(HARBOUR);
    expect(await ls('--since', '1h')).toContain(HARBOUR);
    expect(await ls('--until', '1h')).toBe('No messages.\n');
  });
});

describe('mcdata show', () => {
  it('narrows to one user, and gives JSON', async () => {
    const { ben, ids, config, story } = await groupScene();
    const show = async (...words: string[]) => (await run('show', ids.messageId, '-c', config, ...words)).output;
    expect(await show('--user', 'cy')).not.toMatch(new RegExp(`${ben.id} +done|reaches ${ben.id}`));
    expect(await show('--user', 'dee')).toContain('not an affiliated member of the group when the message was sent');
    expect(JSON.parse(await show('--json'))).toEqual({ ...(await story(ids)), now: expect.any(Number) });
  });

  it('asks which, when two conversations use one Message ID', async () => {
    const { ana, ben, ids, key, config } = await groupScene();
    await ana.sds({ ...freshIds(), messageId: ids.messageId }, { to: ben.id });
    expect((await run('show', ids.messageId, '-c', config)).error).toMatch(new RegExp(`several[^]*${key}`));
    expect((await run('show', key.toUpperCase(), '-c', config)).output).toContain(HARBOUR);
  });
});

describe('mcdata export and decode', () => {
  it('holds content only when asked, in a file that others cannot read', async () => {
    const { key, config, file } = await groupScene();
    const out = file('saved.mcdata');
    await run('export', key, '-c', config, '-o', out);
    expect([readFileSync(out).includes(SECRET), statSync(out).mode & 0o077]).toEqual([false, 0]);
    expect((await run('decode', out)).output).toMatch(/4 steps, without message content[^]*sdsRelay \(version 2\)/);

    await run('export', key, '-c', config, '-o', out, '--content');
    expect((await run('decode', out)).output).toContain(`TEXT "${SECRET}"`);
    expect((await run('replay', out, '--json')).output).not.toContain(SECRET);
  });

  it('explains a snapshot, from a file or from hex', async () => {
    const { ids, exported, file } = await groupScene();
    const snapshot = Buffer.from(readExport(await exported(ids)).rows[0]!.snapshot!);
    writeFileSync(file('snapshot'), snapshot);
    const { output } = await run('decode', file('snapshot'));
    expect(output).toContain(
      'Snapshot after step 1, with 2 requests owed\n  sdsRelay (version 2): accepted.delivering',
    );
    expect((await run('decode', snapshot.toString('hex'))).output).toBe(output);
    expect((await run('decode', snapshot.toString('hex', 0, 40))).error).toContain('not MessagePack');
  });
});

describe('mcdata replay', () => {
  it('takes what-ifs in the order given', async () => {
    const { ids, exported, file } = await groupScene();
    writeFileSync(file('saved'), await exported(ids));
    const whatIf = '--timer TDC1=10s --advance 6m --answer cy=403 --event {"type":"no.such"}'.split(' ');
    const { steps } = JSON.parse((await run('replay', file('saved'), ...whatIf, '--json')).output);
    const events = steps.slice(4).map(({ event }: { event: string }) => event);
    expect(events).toEqual(['after TDC1', 'send.failed', 'no.such']);
  });

  it('--verify ends with 1 at the first difference', async () => {
    const { ids, exported, file } = await groupScene();
    const changed = rewritten(await exported(ids), ({ rows }) => (rows[2]!.entry = withLaterTimers(rows[2]!.entry)));
    writeFileSync(file('saved'), changed);
    const { code, output } = await run('replay', file('saved'), '--verify');
    expect([code, output]).toEqual([
      1,
      expect.stringMatching(/Step 3 differs in results:\n +recorded: .*\n +replayed: /),
    ]);
    expect(output).not.toMatch(/reports DELIVERED|Verified/);
  });

  it('--verify checks a whole store, and names each record that differs or is damaged', async () => {
    skipReplayCheck();
    const { site, ana, ben, key, config, file, until } = await groupScene();
    const other = freshIds();
    await ana.sds(other, { to: ben.id });
    await until(other, ({ seq }) => seq === 2);
    const verify = () => run('replay', '--verify', '-c', config);
    expect(await verify()).toEqual({ code: 0, output: 'Verified: 3 records, 7 steps, no difference.\n' });

    await site.stop();
    const database = openDatabase(file('data/mcdata.db'));
    const row = database.prepare('SELECT entry, snapshot FROM journal WHERE seq = 3').get() as Record<string, Buffer>;
    const entry = withLaterTimers(row.entry!);
    const checksum = rowChecksum(3, entry, row.snapshot);
    database.prepare('UPDATE journal SET entry = ?, checksum = ? WHERE seq = 3').run(entry, checksum);
    database.exec('UPDATE journal SET checksum = ~checksum WHERE seq = 2 AND record = (SELECT max(id) FROM records)');
    database.close();

    const { code, output } = await verify();
    expect(code).toBe(1);
    expect(output).toContain(`${key}\n  Step 3 differs in results`);
    expect(output).toContain('step 2 cannot be replayed: its row failed its checksum');
    expect(output).toContain('Not verified: 2 of 3 records failed.');
    expect(await run('show', other.messageId, '-c', config)).toEqual({
      code: 1,
      output: expect.stringMatching(/sent, no answer yet[^]*The story stops short: step 2/),
    });
  });
});

it("prints other people's text so that a terminal does not obey it", async () => {
  const { ana, ben, config, file, until } = await startScene();
  const ids = freshIds();
  ben.answer = () => ({ status: 403, headers: [['Warning', '399 ue "a\u009b2J\u202eb"']] });
  await ana.sds(ids, { to: ben.id, data: '\u001b[2J\u009b\u202e' });
  await until(ids, ({ totals }) => totals.failed);
  await run('export', ids.messageId, '-c', config, '-o', file('saved'), '--content');
  for (const words of [
    ['show', ids.messageId, '-c', config],
    ['show', ids.messageId, '-c', config, '--json'],
    ['show', '\u009b', '-c', config],
    ['replay', file('saved')],
    ['replay', file('saved'), '--timer', '\u009b=1s'],
    ['decode', file('saved')],
  ]) {
    const { output, error = '' } = await run(...words);
    expect(output + error).toContain('\\u009b');
    expect((output + error).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
  }
});

it('names the cause of each mistake, and harms no file', async () => {
  const { key, config, file } = await groupScene();
  const settings = readFileSync(config, 'utf8');
  const withoutStore = writeConfig(tempFolder(), { domain: 'mcdata.example' });
  for (const [words, why] of [
    [['ls', '-c', file('none.yaml')], 'does not exist'],
    [['ls', '-c', withoutStore], 'no store'],
    [['ls', '-c', config, '--since', '15'], '--since takes a time such as'],
    [['ls', '-c', config, '--state', 'deliverd'], 'no machine has a state "deliverd"'],
    [['ls', '-c', config, '-n', '0'], '--limit must be 1 or more'],
    [['show', 'feedface', '-c', config], 'no message matches feedface'],
    [['show', '', '-c', config], 'no message matches'],
    [['export', key, '-c', config, '-o', config], 'it exists and is not an export'],
    [['export', key, '-c', config, '-o', file('no/folder')], 'cannot write'],
    [['replay'], 'name an exported file'],
    [['replay', config], 'not a file that "mcdata export" wrote'],
    [['replay', file('none')], 'does not exist'],
    [['replay', file('data')], 'is a folder'],
    [['replay', config, '--timer', 'TDC1=10'], 'a time with its unit'],
    [['replay', config, '--event', '{'], 'a JSON object'],
    [['replay', config, '--answer', 'cy=100'], 'a final status'],
  ] as const) {
    expect([words, (await run(...words)).error]).toEqual([words, expect.stringContaining(why)]);
  }
  expect(readFileSync(config, 'utf8')).toBe(settings);
});
