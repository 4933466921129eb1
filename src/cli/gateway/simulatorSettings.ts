/** Works out where the simulator finds the IWF, from the flags, the server's settings and the environment. */
import { UserError } from '../../platform/errors.js';
import { loadSettings } from '../../settings/load.js';
import type { Settings } from '../../settings/schema.js';
import { formatHostPort } from '../../sip/hop.js';

export interface SimulatorFlags {
  config?: string;
  url?: string;
  token?: string;
  as?: string;
}

export interface SimulatorSettings {
  url: string;
  token: string;
  radio?: string;
  /** The ID that a typed name stands for. */
  idOf: (name: string) => string;
}

function urlIn({ http: { publicUrl, listen, tls } }: Settings): string {
  if (publicUrl) return publicUrl;
  if (listen.port === 0) throw new UserError('the settings leave the HTTP port to chance: give --url');
  const host = ['0.0.0.0', '::'].includes(listen.host) ? 'localhost' : listen.host;
  return `${tls ? 'https' : 'http'}://${formatHostPort({ ...listen, host })}`;
}

function expand(name: string, settings: Settings | undefined): string {
  if (name.includes(':')) return name;
  if (name.includes('@')) return `sip:${name}`;
  if (!settings) throw new UserError(`"${name}" has no domain: give the whole ID, such as sip:${name}@lmr.example`);
  const listed = new Set(settings.users.flatMap(({ id, groups }) => [id, ...groups]));
  const [id = `sip:${name}@${settings.domain}`, other] = [...listed].filter((each) => each.startsWith(`sip:${name}@`));
  if (other) throw new UserError(`"${name}" could be ${id} or ${other}: give the whole ID`);
  return id;
}

export function simulatorSettings(flags: SimulatorFlags, env: NodeJS.ProcessEnv): SimulatorSettings {
  const config = flags.config ?? (flags.url === undefined ? 'mcdata.yaml' : undefined);
  const settings = config === undefined ? undefined : loadSettings(config, env);
  const url = (flags.url ?? (settings ? urlIn(settings) : '')).replace(/\/+$/, '');
  if (!/^https?:\/\//.test(url) || !URL.canParse(url)) {
    throw new UserError('--url needs an address such as http://127.0.0.1:8080');
  }
  const token = flags.token ?? settings?.iwf.token ?? env.MCDATA_GATEWAY_TOKEN;
  if (!token) throw new UserError("the gateway's token is missing: give --token, or set iwf.token in the settings");
  if (!/^[!-~]+$/.test(token)) throw new UserError('a token is printable ASCII, without spaces');
  const idOf = (name: string): string => expand(name, settings);
  const radio = flags.as === undefined ? settings?.users.find(({ home }) => home === 'iwf')?.id : idOf(flags.as);
  return { url, token, radio, idOf };
}
