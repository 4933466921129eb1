/** The service as a library. It shows a program no more than can be promised for every release. */
import { silentLog, type Log } from '../platform/log.js';
import { readSettings } from '../settings/background.js';
import type { SettingsInput } from '../settings/schema.js';
import { formatListener } from '../sip/transport/hop.js';

/** The path of a settings file, or the same settings as an object, whose paths are relative to the working folder. */
export type ServerSettings = string | SettingsInput;

export interface ServerOptions {
  /** A pino logger fits. Default: nothing is logged. */
  log?: Log;
}

export interface Server {
  /** The SIP listeners with the ports that were bound, such as `udp:127.0.0.1:5060`. */
  readonly sip: readonly string[];
  /** Where HTTP listens, such as `http://127.0.0.1:8080`. */
  readonly url: string;
  /** Does what SIGHUP does, by default with the settings from where they came. If they are bad, the old ones stay. */
  reload(settings?: ServerSettings): Promise<void>;
  /** Drains, then closes the sockets and the store. */
  stop(): Promise<void>;
}

/** Resolves when the server is ready. It handles no signals. */
export async function startServer(settings: ServerSettings, { log = silentLog }: ServerOptions = {}): Promise<Server> {
  // Loaded here, so that a program that only wants the client or the codec starts without the server's packages.
  const { startService } = await import('./service.js');
  const service = await startService(await readSettings(settings, process.env), log);
  let current = settings;
  let reloading = Promise.resolve();
  return {
    sip: service.listeners.map(formatListener),
    url: service.url,
    reload(next) {
      // In the order asked for, however long each takes to read.
      const reloaded = reloading.then(async () => {
        await service.reload(await readSettings(next ?? current, process.env));
        current = next ?? current;
      });
      reloading = reloaded.catch(() => undefined);
      return reloaded;
    },
    stop: () => service.stop(),
  };
}
