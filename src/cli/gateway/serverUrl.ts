import { UserError } from '../../platform/errors.js';
import type { Settings } from '../../settings/schema.js';
import { formatHostPort } from '../../sip/transport/hop.js';

function urlIn({ http: { publicUrl, listen, tls } }: Settings): string {
  if (publicUrl) return publicUrl;
  if (listen.port === 0) throw new UserError('the settings leave the HTTP port to chance: give --url');
  const host = ['0.0.0.0', '::'].includes(listen.host) ? 'localhost' : listen.host;
  return `${tls ? 'https' : 'http'}://${formatHostPort({ ...listen, host })}`;
}

/** Where a gateway finds the server: by `--url`, or else by the settings. */
export function serverUrl(given: string | undefined, settings: Settings | undefined): string {
  const url = (given ?? (settings ? urlIn(settings) : '')).replace(/\/+$/, '');
  if (!/^https?:\/\//.test(url) || !URL.canParse(url)) {
    throw new UserError('--url needs an address such as http://127.0.0.1:8080');
  }
  return url;
}
