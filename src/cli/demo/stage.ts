/** The real service in a temporary folder, with three real clients and a simulated radio. */
import { randomBytes } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { McdataClient } from '../../client/index.js';
import { writeGroupDocument } from '../../codec/groupDocument.js';
import { silentLog, type Log } from '../../platform/log.js';
import { startService } from '../../service/server.js';
import { loadSettings } from '../../settings/load.js';
import { formatListener } from '../../sip/hop.js';
import { note } from '../client/output.js';
import { GatewayApi } from '../simulator/gatewayApi.js';

const DOMAIN = 'mcdata.example';
const NAMES = ['ana', 'ben', 'cy'] as const;
export const HARBOUR = `sip:harbour@${DOMAIN}`;
export const RADIO = 'sip:radio-7@lmr.example';

export const idOf = (name: string): string => `sip:${name}@${DOMAIN}`;

export interface Stage extends Record<(typeof NAMES)[number], McdataClient> {
  /** The simulated radio's only way in, as for a real gateway. */
  gateway: GatewayApi;
  folder: string;
  config: string;
  /** Of SIP, as `host:port`. */
  address: string;
  inspector: string;
}

const freshToken = (): string => randomBytes(16).toString('hex');

export const warn = ({ message }: Error): void => note(`warning: ${message}`);

const errorsOnly: Log = {
  ...silentLog,
  error: (fields, message) => note(`error: ${message} ${JSON.stringify(fields)}`),
};

/** Whatever it starts, it hands to `onEnd` to be undone, last first. */
export async function setStage(onEnd: (task: () => Promise<void> | void) => void): Promise<Stage> {
  const folder = mkdtempSync(join(tmpdir(), 'mcdata-demo-'));
  // At exit, so that it goes after a closed pipe or a crash too.
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const people = NAMES.map((name) => ({
    id: idOf(name),
    contact: undefined as string | undefined,
    token: freshToken(),
  }));
  const members = [...people.map(({ id }) => id), RADIO];
  mkdirSync(join(folder, 'groups'));
  writeFileSync(join(folder, 'groups', 'harbour.xml'), writeGroupDocument({ id: HARBOUR, name: 'Harbour', members }));

  const config = join(folder, 'mcdata.yaml');
  const given = {
    domain: DOMAIN,
    sip: { listen: ['udp:127.0.0.1:0', 'tcp:127.0.0.1:0'], identity: 'from' },
    http: { listen: '127.0.0.1:0', adminToken: freshToken() },
    timers: { TDC1: '2s' },
    groups: { directory: './groups', affiliation: 'all-members' },
    users: [...people, { id: RADIO, home: 'iwf' }],
    iwf: { token: freshToken() },
  };
  const saved = (): ReturnType<typeof loadSettings> => {
    writeFileSync(config, stringify(given), { mode: 0o600 });
    return loadSettings(config, {});
  };
  const service = await startService(saved(), errorsOnly);
  onEnd(() => service.stop());

  const address = `127.0.0.1:${service.listeners[0]?.port}`;
  const clients: McdataClient[] = [];
  for (const person of people) {
    const client = new McdataClient({ user: person.id, token: person.token, server: `sip:${address}` });
    onEnd(() => client.close());
    clients.push(client.on('warning', warn));
    person.contact = (await client.start()).contact;
  }
  // The ports are known only now. With them in the file, the other commands can use it.
  given.sip.listen = service.listeners.map(formatListener);
  given.http.listen = new URL(service.url).host;
  await service.reload(saved());

  const ending = new AbortController();
  onEnd(() => ending.abort());
  const gateway = new GatewayApi({ url: service.url, token: given.iwf.token, signal: ending.signal });
  const [ana, ben, cy] = clients as [McdataClient, McdataClient, McdataClient];
  const inspector = `${service.url}/inspector#token=${given.http.adminToken}`;
  return { ana, ben, cy, gateway, folder, config, address, inspector };
}
