import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { messageKey } from '../../src/procedures/keys.js';
import { openDatabase } from '../../src/store/sqlite/driver.js';
import { harbourProcess } from '../support/harbourProcess.js';
import { dataPayload, freshIds } from '../support/octets.js';
import { mcdata } from '../support/process.js';
import { waitFor } from '../support/waitFor.js';

describe('mcdata repair', () => {
  it('beside a running service, delivers a record that is sound again and discards one that is not', async () => {
    const { ana, ben, start, folder, config } = await harbourProcess();
    const repair = (...args: string[]) => mcdata(['repair', ...args, '--config', config]);
    const [mendable, hopeless] = [freshIds(), freshIds()];
    const flipChecksums = (...ids: (typeof mendable)[]) => {
      const database = openDatabase(join(folder, 'data', 'mcdata.db'));
      const flip = 'UPDATE journal SET checksum = ~checksum WHERE record = (SELECT id FROM records WHERE key = ?)';
      for (const each of ids) database.prepare(flip).run(messageKey(each));
      database.close();
    };

    const first = await start();
    ben.answer = () => new Promise(() => undefined);
    await ana.sds(mendable, { to: ben.id, data: 'Mendable' });
    await ana.sds(hopeless, { to: ben.id, data: 'Hopeless' });
    await first.kill();
    flipChecksums(mendable, hopeless);
    const second = await start();
    await waitFor('both to be set aside', () => second.logged.filter(({ remedy }) => remedy).length === 2);

    ben.answer = () => ({ status: 200 });
    flipChecksums(mendable);
    const tried = await repair();
    expect(tried.code).toBe(1);
    expect(tried.stdout).toContain(`${messageKey(mendable)}: repaired`);
    expect(tried.stdout).toContain(`${messageKey(hopeless)}: still set aside: journal row 1 fails its checksum`);
    await waitFor('the delivery', () => second.logged.some(({ event }) => event === 'send.reached'));
    expect(ben.inbox.at(-1)!.payload).toEqual(dataPayload('Mendable'));

    expect((await repair('--discard')).stderr).toContain('name its key');
    expect((await repair(mendable.messageId, '--discard')).stderr).toContain('is not set aside');
    expect((await repair(hopeless.messageId, '--discard')).stdout).toContain('requests that will never be sent: 1');
    await second.kill('SIGTERM');
    expect(await repair()).toMatchObject({ code: 0, stdout: 'No record is set aside.\n' });
  });
});
