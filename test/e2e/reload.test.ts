import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { describe, expect, it } from '@jest/globals';
import { createAuthority } from '../support/certificates.js';
import { freshIds } from '../support/octets.js';
import { serve, writeConfig } from '../support/process.js';
import {
  ADMIN_TOKEN,
  cleanUp,
  GATEWAY_TOKEN,
  idOf,
  settingsFor,
  startHarbour,
  startPeer,
  startSite,
  tempFolder,
} from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { parseSettings } from '../../src/settings/load.js';

const NIGHT = idOf('night');
const get = (url: string, token: string, headers = {}) =>
  fetch(url, { headers: { authorization: `Bearer ${token}`, ...headers } });

describe('groups.list', () => {
  it('has members who send and receive with no document and no affiliation', async () => {
    const { ana, ben, cy } = await startHarbour({
      groups: { list: [{ id: NIGHT, members: [idOf('ana'), idOf('ben')] }] },
    });
    expect((await ana.sds(freshIds(), { group: NIGHT })).status).toBe(202);
    expect((await ben.next()).info.callingGroupId).toBe(NIGHT);
    expect((await cy.sds(freshIds(), { group: NIGHT })).status).toBe(403);
  });

  it('may not repeat a document', async () => {
    await expect(startSite({ groups: { list: [{ id: NIGHT, members: [] }] } }, { [NIGHT]: [] })).rejects.toThrow(
      `${NIGHT} is also defined in groups.list`,
    );
  });
});

describe('SIGHUP', () => {
  it('changes tokens and a large spreadsheet, names what needs a restart, and changes nothing after a fault', async () => {
    const folder = tempFolder();
    const [ana, ben] = [await startPeer(idOf('ana')), await startPeer(idOf('ben'))];
    const crowd = Array.from({ length: 1500 }, (_, n) => `${idOf(`user-${n}`)},`);
    const writeUsers = (...rows: string[]) =>
      writeFileSync(
        join(folder, 'users.csv'),
        ['id,contact', ...crowd, `${ana.id},${ana.contact}`, ...rows].join('\n'),
      );
    const write = (more: object) =>
      writeConfig(folder, { ...settingsFor({ usersFile: 'users.csv', ...more }), groups: {} });
    writeUsers();
    const server = await serve(write({}));
    cleanUp(server.kill);
    ana.server = server.hop;
    const reload = (expected: string) => {
      server.logged.length = 0;
      server.child.kill('SIGHUP');
      return waitFor(expected, () => server.logged.find(({ msg }) => String(msg).startsWith(expected)));
    };
    const statuses = (admin: string, gateway: string) =>
      Promise.all(
        [
          get(`${server.url}/metrics`, admin),
          get(`${server.url}/api/v1/messages`, admin),
          get(`${server.url}/iwf/v1/openapi.json`, gateway),
        ].map(async (answer) => (await answer).status),
      );
    const stream = await get(`${server.url}/iwf/v1/events`, GATEWAY_TOKEN, { accept: 'text/event-stream' });
    const streamEnded = stream.text().catch(() => 'cut');

    write({
      http: { adminToken: 'new-admin' },
      iwf: { token: 'new-gateway' },
      timers: { TDC1: '9s' },
      sip: { core: 'sip:127.0.0.1:9' },
    });
    writeUsers('ben');
    expect((await reload('not reloaded')).cause).toContain('users.csv:1503: id must be a URI');
    expect(await statuses(ADMIN_TOKEN, GATEWAY_TOKEN)).toEqual([200, 200, 200]);

    writeUsers(`${ben.id},${ben.contact}`);
    expect(await reload('reloaded')).toMatchObject({ users: 1502 });
    expect(server.logged.flatMap(({ setting }) => setting ?? [])).toEqual(['sip.core', 'timers.TDC1']);
    expect(await statuses(ADMIN_TOKEN, GATEWAY_TOKEN)).toEqual([401, 401, 401]);
    expect(await statuses('new-admin', 'new-gateway')).toEqual([200, 200, 200]);
    expect(await streamEnded).toBe('cut');
    await ana.sds(freshIds(), { to: ben.id });
    expect((await ben.next()).info.callingUserId).toBe(ana.id);
  });

  it('changes the certificates of SIP and HTTP, and closes what the old authority vouched for', async () => {
    const folder = tempFolder();
    const authority = createAuthority();
    const save = (files: Record<string, Buffer>) =>
      Object.entries(files).forEach(([name, pem]) => writeFileSync(join(folder, name), pem));
    save({ ...authority.issue('old.example'), ca: authority.ca });
    const tls = { key: 'key', cert: 'cert' };
    const input = { sip: { listen: ['udp:127.0.0.1:0', 'tls:127.0.0.1:0'], tls: { ...tls, ca: 'ca' } }, http: { tls } };
    const site = await startSite(input, {}, folder);
    const reload = () => site.reload(parseSettings(settingsFor(input), folder));
    const ports = [site.listeners[1]!.port, Number(new URL(site.url).port)];
    const open = async (port: number) => {
      const socket = connect({ host: '127.0.0.1', port, ca: authority.ca, checkServerIdentity: () => undefined });
      cleanUp(() => socket.destroy());
      await once(socket, 'secureConnect');
      return socket;
    };
    const names = () => Promise.all(ports.map(async (port) => (await open(port)).getPeerCertificate().subject.CN));

    const renewed = authority.issue('new.example');
    save({ cert: renewed.cert });
    await expect(reload()).rejects.toThrow('is not the key of');
    expect(await names()).toEqual(['old.example', 'old.example']);
    save({ key: renewed.key });
    await reload();
    expect(await names()).toEqual(['new.example', 'new.example']);

    const vouched = await open(ports[0]!);
    // The answer to a ping shows that the server has finished the handshake too.
    vouched.write('\r\n\r\n');
    await once(vouched, 'data');
    const closed = once(vouched, 'close');
    save({ ca: createAuthority('Another').ca });
    await reload();
    await closed;
    expect(site.logged.filter(({ setting }) => setting)).toEqual([]);
  });
});

describe('a newcomer', () => {
  it('finds the inspector from the log, and from /', async () => {
    const { url, logged } = await startSite({});
    expect(logged.find(({ msg }) => msg === 'ready')).toMatchObject({ inspector: `${url}/inspector` });
    expect((await fetch(url)).url).toBe(`${url}/inspector`);
  });

  it('is told that no store is in memory', async () => {
    await expect(startSite({ store: ':memory:' })).rejects.toThrow(/store .*always on disk.*temporary folder/);
  });
});
