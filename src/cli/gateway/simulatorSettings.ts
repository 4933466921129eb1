/** Works out where the simulator finds the IWF, from the flags, the server's settings and the environment. */
import { idNamed, idsIn } from '../../directory/names.js';
import { UserError } from '../../platform/errors.js';
import { gatewayNamed, idOfRadio, NUMBER } from '../../settings/gateways.js';
import { loadSettings } from '../../settings/load.js';
import type { Settings } from '../../settings/schema.js';
import { serverUrl } from './serverUrl.js';

export interface SimulatorFlags {
  config?: string;
  url?: string;
  token?: string;
  gateway?: string;
  as?: string;
}

export interface SimulatorSettings {
  url: string;
  token: string;
  radio?: string;
  /** The ID that a typed name stands for. */
  idOf: (name: string) => string;
}

function expand(name: string, settings: Settings | undefined): string {
  if (name.includes(':')) return name;
  if (name.includes('@')) return `sip:${name}`;
  if (!settings) throw new UserError(`"${name}" has no domain: give the whole ID, such as sip:${name}@lmr.example`);
  return idNamed(name, settings.domain, idsIn(settings, name));
}

export function simulatorSettings(flags: SimulatorFlags, env: NodeJS.ProcessEnv): SimulatorSettings {
  const config = flags.config ?? (flags.url === undefined ? 'mcdata.yaml' : undefined);
  const settings = config === undefined ? undefined : loadSettings(config, env);
  const url = serverUrl(flags.url, settings);
  const gateway = flags.gateway === undefined ? undefined : gatewayNamed(settings?.iwf.gateways ?? [], flags.gateway);
  const token = flags.token ?? gateway?.token ?? settings?.iwf.token ?? env.MCDATA_GATEWAY_TOKEN;
  if (!token)
    throw new UserError("the gateway's token is missing: give --token or --gateway, or set iwf.token in the settings");
  if (!/^[!-~]+$/.test(token)) throw new UserError('a token is printable ASCII, without spaces');
  const idOf = (name: string): string => (gateway && idOfRadio(gateway, Number(name))) ?? expand(name, settings);
  const [range] = gateway?.radios ?? [];
  const first =
    range?.ids.replace(NUMBER, String(range.from)) ?? settings?.users.find(({ home }) => home === 'iwf')?.id;
  const radio = flags.as === undefined ? first : idOf(flags.as);
  return { url, token, radio, idOf };
}
