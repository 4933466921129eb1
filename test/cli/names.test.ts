/** Names as people type them, in every command that takes one. */
import { describe, expect, it } from '@jest/globals';
import { idNamed, nearestId } from '../../src/directory/names.js';
import { directoryOf } from '../directory/site.js';
import { run } from '../history/scene.js';
import { freshIds } from '../support/octets.js';
import { mcdata, writeConfig } from '../support/process.js';
import { ADMIN_TOKEN, HARBOUR, idOf, settingsFor, startHarbour } from '../support/site.js';

const RADIO = 'sip:radio-7@lmr.example';

async function siteWithRadio() {
  const radio = { id: RADIO, home: 'iwf' } as const;
  const { site, ana } = await startHarbour({ users: [radio] });
  const users = [...['ana', 'ben', 'dee'].map((name) => ({ id: idOf(name) })), radio];
  const config = writeConfig(site.folder, settingsFor({ users, sip: { listen: `udp:127.0.0.1:${site.hop.port}` } }));
  const ids = freshIds();
  await ana.sds(ids, { to: RADIO });
  return { site, config, ids };
}

describe('a name', () => {
  it('is of our domain first, and else of the one domain that has it', () => {
    const known = ['sip:a@x', 'sip:a@ours', 'sip:b@x', 'sip:b@x', 'sip:c@x', 'sip:c@y', 'tel:+15550100'];
    const ids = ['a', 'b', 'd', 'c@Y', '+15550100'].map((name) => idNamed(name, 'ours', known));
    expect(ids).toEqual(['sip:a@ours', 'sip:b@x', 'sip:d@ours', 'sip:c@y', 'tel:+15550100']);
    expect(() => idNamed('c', 'ours', known)).toThrow('could be sip:c@x or sip:c@y');
  });

  it("may be the number of a gateway's radio", async () => {
    const radios = { ids: 'sip:{n}@tetra.example', from: 1000, to: 1999 };
    const directory = await directoryOf({ iwf: { gateways: [{ name: 'harbour', token: 't', radios }] } });
    expect(['1001', '2001'].map((name) => directory.idNamed(name))).toEqual(['sip:1001@tetra.example', idOf('2001')]);
  });

  it('has no nearest if none is near', () => {
    expect(nearestId('sip:eve@x', ['sip:ben@x', 'sip:cy@x'])).toBeUndefined();
  });

  it('finds a radio of another domain in ls, show and the admin API', async () => {
    const { site, config, ids } = await siteWithRadio();
    expect((await run('ls', '-c', config, '--user', 'radio-7')).output).toContain(ids.messageId);
    const { output } = await run('show', ids.messageId, '-c', config, '--user', 'radio-7');
    expect(output).toMatch(/sip:radio-7@lmr.example +sending/);
    const answer = await fetch(`${site.url}/api/v1/messages?user=radio-7`, {
      headers: { authorization: `Bearer ${ADMIN_TOKEN}` },
    });
    expect(await answer.json()).toMatchObject({ messages: [{ target: RADIO }] });
  });

  it('that is unknown makes ls give the nearest', async () => {
    const { config } = await siteWithRadio();
    const ls = (...words: string[]) => run('ls', '-c', config, ...words);
    expect((await ls('--user', 'Dee')).error).toBe(
      `the user "Dee" is unknown in the settings: did you mean ${idOf('dee')}?`,
    );
    expect((await ls('--group', 'harbor')).error).toContain(`did you mean ${HARBOUR}?`);
    expect((await ls('--user', 'harbour')).error).toContain('is a group: use --group');
    expect((await ls('--user', 'dee')).output).toBe('No messages.\n');
  });

  it('that is wrong stops send before it sends', async () => {
    const { config } = await siteWithRadio();
    const mistakes = {
      bne: `did you mean ${idOf('ben')}?`,
      Ben: `did you mean ${idOf('ben')}?`,
      harbour: 'is a group: use --group',
      'ben,cy': '--to takes one user',
    };
    for (const [to, advice] of Object.entries(mistakes)) {
      const ended = await mcdata(['send', '-c', config, '--as', 'ana', '--to', to, 'Hi']);
      expect(ended).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(advice) });
    }
  });
});

describe('mcdata replay', () => {
  it('says how to export a message that is named by its ID', async () => {
    const { messageId } = freshIds();
    expect((await run('replay', messageId)).error).toContain(`mcdata export ${messageId} --out`);
  });
});
