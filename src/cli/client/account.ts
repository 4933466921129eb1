/** Works out a client's options from the flags, the server's settings and the environment. */
import { existsSync, readFileSync } from 'node:fs';
import { ClientError, McdataClient, type ClientOptions } from '../../client/index.js';
import { isWildcard } from '../../client/listeners.js';
import { idNamed, idsIn, isBareName, nearestId } from '../../directory/names.js';
import { messageOf, UserError } from '../../platform/errors.js';
import { printable } from '../../platform/terminal.js';
import { loadSettings } from '../../settings/load.js';
import type { Settings, User } from '../../settings/schema.js';
import { formatHop, formatHostPort } from '../../sip/transport/hop.js';
import { hostOf } from '../../sip/message/uri.js';
import type { AccountFlags } from './flags.js';
import { note } from './output.js';

export interface Account {
  options: ClientOptions;
  settings?: Settings;
  /** Whether the server has a route to this client. */
  isReachable: boolean;
  affiliations?: string[];
  /** The ID that a name on the command line stands for. */
  idOf(name: string): string;
}

const DEFAULT_CONFIG = 'mcdata.yaml';
const fault = (message: string): UserError => new UserError(printable(message));

/** `ana` is the one listed user or affiliated group of that name, or else in `domain`. */
function expand(name: string, domain: string | undefined, settings: Settings | undefined): string {
  if (domain === undefined && isBareName(name))
    throw fault(`"${name}" has no domain: give the whole ID, such as sip:${name}@mcdata.example`);
  return idNamed(name, domain ?? '', settings ? idsIn(settings, name) : []);
}

/** Prefers TCP, because a refused connection shows at once that no server is running. */
function serverIn({ sip }: Settings, user: User | undefined): string {
  if (sip.core && !user?.contact) {
    throw fault('this user is behind the SIP core: give --server, the address at which the core takes clients');
  }
  const [listener] = ['tcp', 'udp', 'tls'].flatMap((name) => sip.listen.filter(({ transport }) => transport === name));
  if (!listener?.port) throw fault('the settings leave the SIP port to chance: give --server');
  const advertised = sip.advertise?.replace(/^\[(.*)\](?::\d+)?$|^([^:]*):\d+$/, '$1$2');
  const host = isWildcard(listener.host) ? (advertised ?? user?.contact?.host ?? 'localhost') : listener.host;
  return formatHop({ ...listener, host });
}

function storageIn({ http: { publicUrl, listen, tls } }: Settings): string | undefined {
  if (publicUrl) return `${publicUrl}/files`;
  if (listen.port === 0 || isWildcard(listen.host)) return undefined;
  return `${tls ? 'https' : 'http'}://${formatHostPort(listen)}/files`;
}

function pemIn(file: string | undefined): string | undefined {
  try {
    return file === undefined ? undefined : readFileSync(file, 'utf8');
  } catch (error) {
    throw fault(`cannot read ${file}: ${messageOf(error)}`);
  }
}

export function accountOf(flags: AccountFlags, env: NodeJS.ProcessEnv): Account {
  const config =
    flags.config ?? (flags.server === undefined && existsSync(DEFAULT_CONFIG) ? DEFAULT_CONFIG : undefined);
  const settings = config === undefined ? undefined : loadSettings(config, env);
  if (!settings && flags.server === undefined) {
    throw fault(`there is no ${DEFAULT_CONFIG} here: give --config with the server's settings, or --server`);
  }
  const id = expand(flags.as, settings?.domain, settings);
  const user = settings?.users.find((each) => each.id === id);
  const token = flags.token ?? user?.token ?? (env.MCDATA_TOKEN || undefined);
  if (settings && !user && !flags.authorise) {
    const nearest = nearestId(
      id,
      settings.users.map((each) => each.id),
    );
    throw fault(`${id} is not among the users of ${config}${nearest ? `: did you mean ${nearest}?` : ''}`);
  }
  if (user?.home === 'iwf') throw fault(`${id} is a radio, and speaks through the gateway API`);
  if ((flags.key === undefined) !== (flags.cert === undefined)) throw fault('--key and --cert go together');

  const isDirect = flags.server === undefined;
  const password = isDirect ? undefined : env.MCDATA_PASSWORD || undefined;
  const listen = flags.listen ?? (user?.contact && formatHostPort(user.contact));
  const idOf = (name: string): string => expand(name, settings?.domain ?? hostOf(id), settings);
  return {
    options: {
      user: id,
      server: flags.server ?? (settings ? serverIn(settings, user) : ''),
      listen,
      identity: flags.identity ?? user?.identity,
      assertIdentity: flags.assertIdentity ?? (isDirect && settings?.sip.identity === 'asserted'),
      password,
      digestUser: flags.digestUser,
      psi: flags.psi ?? settings?.psi.participating,
      token,
      authorise: flags.authorise ?? user?.bound === false,
      storage: flags.storage ?? (settings && storageIn(settings)),
      maxSignallingPlane: settings?.msrp.listen.length ? settings.sds.maxSignallingPlane : undefined,
      partnerStorage: flags.partnerStorage,
      tls: { key: pemIn(flags.key), cert: pemIn(flags.cert), ca: pemIn(flags.ca) },
    },
    settings,
    isReachable: listen !== undefined || password !== undefined,
    affiliations: flags.affiliate?.map(idOf),
    idOf,
  };
}

/** `listen` adds the listeners, before anything can arrive. */
export async function startClient(
  { options, affiliations }: Account,
  listen: (client: McdataClient) => void,
): Promise<{ client: McdataClient; contact: string }> {
  const client = new McdataClient(options).on('warning', ({ message }) => note(`warning: ${message}`));
  listen(client);
  try {
    const { contact } = await client.start();
    if (affiliations) await client.affiliate(affiliations);
    return { client, contact };
  } catch (error) {
    await client.close();
    throw error;
  }
}

/** Turns a `ClientError` into an error that the command prints without a stack. */
export async function reportingClientErrors(work: Promise<void>): Promise<void> {
  try {
    await work;
  } catch (error) {
    throw error instanceof ClientError ? fault(error.message) : error;
  }
}
