/** A PostgreSQL URL as psql reads it. The driver by itself takes one host, and has its own meanings for `sslmode`. */
import { UserError } from '../../platform/errors.js';

/** For each `sslmode`, the modes to try in turn. The last is the driver's own, and encrypts without checking. */
const SSL_MODES = new Map([
  ['disable', ['disable']],
  ['allow', ['disable', 'prefer']],
  ['prefer', ['prefer', 'disable']],
  ['require', ['require']],
  ['verify-ca', ['verify-ca']],
  ['verify-full', ['verify-full']],
  ['no-verify', ['prefer']],
]);
const SSL_FILES = ['sslrootcert', 'sslcert', 'sslkey'];
const DEFAULT_CONNECT_S = 5;
/** Well below the time for which balancers and firewalls remember an idle connection, which can be under a minute. */
const DEFAULT_IDLE_S = 15;

export interface Server {
  /** The host and port, for a message. */
  name: string;
  /** For the driver. The second is tried if the server refuses the first's use, or lack, of TLS. */
  urls: string[];
}

/** The values stay percent-encoded, so that the driver gets them as they were written. */
type Parameters = Map<string, string>;

function parametersIn(query: string): Parameters {
  const pairs = query.split('&').map((pair) => /^([^=]+)=(.*)$/s.exec(pair));
  return new Map(pairs.flatMap((pair) => (pair ? [[pair[1] ?? '', pair[2] ?? '']] : [])));
}

function secondsIn(parameters: Parameters, name: string, otherwise: number): number {
  const seconds = Number(parameters.get(name));
  return seconds > 0 ? Math.min(seconds, 86_400) : otherwise;
}

/** The hosts stand before the path, or in the parameters `host` and `port`, which win. */
function placesIn(authority: string, parameters: Parameters): { host: string; port: string }[] {
  const listed = (name: string): string[] | undefined => parameters.get(name)?.split(/,|%2c/i);
  const written = authority.split(',').map((each) => /^\[?(.*?)]?(?::(\d*))?$/.exec(each) ?? []);
  const hosts =
    listed('host') ?? (authority === '' ? listed('hostaddr') : undefined) ?? written.map(([, host = '']) => host);
  const ports = listed('port') ?? written.map(([, , port = '']) => port);
  if (ports.length > 1 && ports.length !== hosts.length) {
    throw new UserError(
      `The PostgreSQL URL has ${hosts.length} hosts and ${ports.length} ports. Give one port, or one for each host.`,
    );
  }
  return hosts.map((host, index) => ({ host, port: ports[index] ?? ports[0] ?? '' }));
}

/** Release 1.0 took each of these modes to mean `verify-full`, so an upgrade must not drop that check in silence. */
export function sslModeWarning(url: string, env: NodeJS.ProcessEnv): string | undefined {
  const given = parametersIn(/\?(.*)$/s.exec(url.trim())?.[1] ?? '');
  const mode = given.get('sslmode') ?? (impliesFullCheck(given) ? undefined : env.PGSSLMODE);
  const authority = given.get('sslrootcert') ?? env.PGSSLROOTCERT;
  if (!mode || !['allow', 'prefer', 'require', 'verify-ca'].includes(mode) || authority === 'system') return undefined;
  const unchecked = authority && ['require', 'verify-ca'].includes(mode) ? "the name in PostgreSQL's" : "PostgreSQL's";
  return `sslmode=${mode} does not check ${unchecked} certificate, though it did in release 1.0: write sslmode=verify-full in the store's URL`;
}

/** Without an sslmode, these have always made the driver insist on TLS and check the certificate. */
const impliesFullCheck = (given: Parameters): boolean =>
  !given.has('sslmode') && ['ssl', 'sslnegotiation', ...SSL_FILES].some((name) => given.has(name));

/** The parameters for each try at one host. */
function withEachSslMode(given: Parameters, isSocket: boolean, env: NodeJS.ProcessEnv): Parameters[] {
  if (impliesFullCheck(given)) return [given];
  const parameters = new Map(given).set('uselibpqcompat', 'true');
  for (const name of SSL_FILES) {
    const file = env[`PG${name.toUpperCase()}`];
    if (file && !given.has(name)) parameters.set(name, encodeURIComponent(file));
  }
  let mode = given.get('sslmode') ?? (env.PGSSLMODE || 'prefer');
  if (parameters.get('sslrootcert') === 'system') {
    parameters.delete('sslrootcert');
    mode = 'verify-full';
  }
  const modes = SSL_MODES.get(mode);
  if (!modes) {
    throw new UserError(
      'The sslmode of the PostgreSQL URL must be disable, allow, prefer, require, verify-ca or verify-full.',
    );
  }
  if (mode === 'verify-ca' && !parameters.has('sslrootcert')) {
    throw new UserError(
      "With sslmode=verify-ca, the PostgreSQL URL must name the authority's certificate: sslrootcert=FILE.",
    );
  }
  return (isSocket ? ['disable'] : modes).map((each) => new Map(parameters).set('sslmode', each));
}

/** The servers that a URL names. The connections of one store share this, so that all go where the last succeeded. */
export class Servers {
  readonly connectMs: number;
  readonly idleMs: number;
  readonly mustBePrimary: boolean;
  private servers: Server[];

  /** A standby lags, so only a reader that serves nobody may use one. */
  constructor(url: string, purpose: 'writing' | 'reading', env = process.env) {
    const [, start = '', authority = '', path = '', query = ''] =
      /^(\w+:\/\/(?:[^/?]*@)?)([^/?]*)([^?]*)\??(.*)$/s.exec(url.trim()) ?? [];
    const parameters = parametersIn(query);
    this.connectMs = 1000 * secondsIn(parameters, 'connect_timeout', DEFAULT_CONNECT_S);
    this.idleMs = 1000 * secondsIn(parameters, 'keepalives_idle', DEFAULT_IDLE_S);
    this.mustBePrimary =
      purpose === 'writing' || /^(primary|read-write)$/.test(parameters.get('target_session_attrs') ?? '');
    this.servers = placesIn(authority, parameters).map(({ host, port }) => {
      const isSocket = /^(\/|%2f)/i.test(host || (env.PGHOST ?? ''));
      const urls = withEachSslMode(new Map(parameters).set('host', host).set('port', port), isSocket, env).map(
        (each) => `${start}${path || '/'}?${[...each].map((pair) => pair.join('=')).join('&')}`,
      );
      return { name: port === '' ? host : `${host}:${port}`, urls };
    });
  }

  inOrder(): readonly Server[] {
    return this.servers;
  }

  tryFirst(server: Server): void {
    this.servers = [server, ...this.servers.filter((other) => other !== server)];
  }
}
