/** Works on a SQLite store for another thread, one call at a time. Its other half is threadStore.ts. */
import type { MessagePort } from 'node:worker_threads';
import type { Clock } from '../../platform/clock.js';
import type { Log, LogFields } from '../../platform/log.js';
import type { Build } from '../store.js';
import { serveFolder } from './folder.js';
import type { SqliteStore } from './sqliteStore.js';
import { faultOf, type Call, type Reply } from './threadMessages.js';

export function hostStore(port: MessagePort, clock: Clock, build: Build): void {
  const reply = (message: Reply): void => port.postMessage(message);
  const passOn = (level: keyof Log) => (fields: LogFields, message: string) => reply({ level, fields, message });
  const log = { debug: passOn('debug'), info: passOn('info'), warn: passOn('warn'), error: passOn('error') };
  let store: SqliteStore | undefined;

  function run([, method, args]: Call): unknown {
    if (method === 'open') return void (store = serveFolder(String(args[0]), clock, build, log));
    if (!store) throw new Error('the store is not open');
    return (store[method] as (...args: unknown[]) => unknown).apply(store, args);
  }

  async function answer(call: Call): Promise<void> {
    const [id] = call;
    try {
      reply({ id, value: await run(call) });
    } catch (error) {
      reply({ id, fault: faultOf(error) });
    }
  }

  port.on('message', (call: Call) => void answer(call));
}
