/** The real service in a temporary folder, with three real clients and the TETRA gateway to a simulated radio. */
import { randomBytes } from 'node:crypto';
import { on } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { McdataClient, type ClientOptions } from '../../client/index.js';
import { writeGroupDocument } from '../../codec/documents/groupDocument.js';
import { startGateway } from '../../gateways/gateway.js';
import { SimulatedRadio } from '../../gateways/tetra/simulatedRadio.js';
import { SimulatedTerminal } from '../../gateways/tetra/simulatedTerminal.js';
import { silentLog, type Log } from '../../platform/log.js';
import { startService } from '../../service/service.js';
import { loadSettings } from '../../settings/load.js';
import { formatListener } from '../../sip/transport/hop.js';
import { note } from '../client/output.js';

const DOMAIN = 'mcdata.example';
const NAMES = ['ana', 'ben', 'cy'] as const;
export const HARBOUR = `sip:harbour@${DOMAIN}`;
export const RADIO = 'sip:radio-7@lmr.example';
export const DUTY_OFFICER = `sip:duty-officer@${DOMAIN}`;
const TETRA = { terminal: 1000, radio: 1007, talkgroup: 9001 };

export const idOf = (name: string): string => `sip:${name}@${DOMAIN}`;

export interface Stage extends Record<(typeof NAMES)[number], McdataClient> {
  radio: SimulatedRadio;
  /** Ben's next client, at the address of his first. It is not started, and announces itself when it is. */
  benAgain: McdataClient;
  folder: string;
  config: string;
  /** Of SIP, as `host:port`. */
  address: string;
  inspector: string;
}

interface Person {
  id: string;
  token: string;
  contact?: string;
}

const freshToken = (): string => randomBytes(16).toString('hex');

const warn = ({ message }: Error): void => note(`warning: ${message}`);

const errorsOnly: Log = {
  ...silentLog,
  error: (fields, message) => note(`error: ${message} ${JSON.stringify(fields)}`),
};

/** Registers a clean-up with `onEnd` for all that it starts. They are to run in reverse order. */
export async function setStage(onEnd: (task: () => Promise<void> | void) => void): Promise<Stage> {
  const folder = mkdtempSync(join(tmpdir(), 'mcdata-demo-'));
  // At exit, so that it goes after a closed pipe or a crash too.
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const people = NAMES.map((name): Person => ({ id: idOf(name), token: freshToken() }));
  const members = [...people.map(({ id }) => id), RADIO];
  mkdirSync(join(folder, 'groups'));
  writeFileSync(join(folder, 'groups', 'harbour.xml'), writeGroupDocument({ id: HARBOUR, name: 'Harbour', members }));

  const terminal = new SimulatedTerminal(TETRA.terminal);
  const radio = new SimulatedRadio(TETRA.radio, terminal, { talkgroups: [TETRA.talkgroup] });
  const cable = await terminal.listen();
  onEnd(cable.close);
  const gateway = {
    name: 'tetra',
    kind: 'tetra',
    token: freshToken(),
    device: `tcp:127.0.0.1:${cable.port}`,
    radios: [{ ids: RADIO, from: TETRA.radio }],
    talkgroups: { [TETRA.talkgroup]: HARBOUR },
    defaultTo: DUTY_OFFICER,
  };

  const config = join(folder, 'mcdata.yaml');
  const given = {
    domain: DOMAIN,
    sip: { listen: ['udp:127.0.0.1:0', 'tcp:127.0.0.1:0'], identity: 'from' },
    http: { listen: '127.0.0.1:0', adminToken: freshToken() },
    timers: { TDC1: '2s' },
    groups: { directory: './groups', affiliation: 'all-members' },
    users: [...people, { id: RADIO, home: 'iwf' }],
    aliases: [{ id: DUTY_OFFICER, users: [idOf('cy')] }],
    iwf: { gateways: [gateway] },
  };
  const saved = (): ReturnType<typeof loadSettings> => {
    writeFileSync(config, stringify(given), { mode: 0o600 });
    return loadSettings(config, {});
  };
  const service = await startService(saved(), errorsOnly);
  onEnd(() => service.stop());

  const address = `127.0.0.1:${service.listeners[0]?.port}`;
  function clientOf({ id, token }: Person, options: Partial<ClientOptions> = {}): McdataClient {
    const client = new McdataClient({ user: id, token, server: `sip:${address}`, ...options });
    onEnd(() => client.close());
    return client.on('warning', warn);
  }
  const clients: McdataClient[] = [];
  for (const person of people) {
    const client = clientOf(person);
    clients.push(client);
    person.contact = (await client.start()).contact;
  }
  // The ports are known only now. With them in the file, the other commands can use it.
  given.sip.listen = service.listeners.map(formatListener);
  given.http.listen = new URL(service.url).host;
  const settings = saved();
  await service.reload(settings);

  const commands = on(terminal, 'command');
  const running = await startGateway({ settings, name: gateway.name, url: service.url, log: errorsOnly });
  onEnd(() => running.stop());
  while (!terminal.isRouted) await commands.next();
  await commands.return?.();
  const [ana, ben, cy] = clients as [McdataClient, McdataClient, McdataClient];
  const [, second] = people as [Person, Person];
  const benAgain = clientOf(second, { listen: /[\d.]+:\d+/.exec(second.contact ?? '')?.[0], authorise: true });
  const inspector = `${service.url}/inspector#token=${given.http.adminToken}`;
  return { ana, ben, cy, benAgain, radio, folder, config, address, inspector };
}
