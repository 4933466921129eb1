/** A SQLite store whose work is done by another thread, so that sockets and machines go on while it writes and syncs. */
import type { MessagePort } from 'node:worker_threads';
import type { Clock } from '../../platform/clock.js';
import { silentLog, type Log } from '../../platform/log.js';
import { isEmpty } from '../changes.js';
import type { Store } from '../store.js';
import { StoreTime } from '../storeTime.js';
import { errorOf, type Call, type Methods, type Reply } from './threadMessages.js';

type Remote<Name extends keyof Methods> = (
  ...args: Parameters<Methods[Name]>
) => Promise<Awaited<ReturnType<Methods[Name]>>>;

/** `hostStore` must listen at the port's other end. */
export async function openThreadStore(port: MessagePort, folder: string, clock: Clock, log: Log): Promise<Store> {
  const waiting = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  let lastId = 0;
  port.on('message', (reply: Reply) => {
    if ('level' in reply) return log[reply.level](reply.fields, reply.message);
    const caller = waiting.get(reply.id);
    waiting.delete(reply.id);
    if ('fault' in reply) caller?.reject(errorOf(reply.fault));
    else caller?.resolve(reply.value);
  });

  // Both threads watch the same clocks, and so see the same steps. The other one logs them.
  const time = new StoreTime(silentLog);
  const remote =
    <Name extends keyof Methods>(method: Name): Remote<Name> =>
    (...args: unknown[]) =>
      new Promise((resolve, reject) => {
        time.read(clock);
        port.postMessage([++lastId, method, args] satisfies Call);
        waiting.set(lastId, { resolve, reject });
      });
  const [load, commit] = [remote('load'), remote('commit')];

  await remote('open')(folder);
  return {
    get aheadMs() {
      time.read(clock);
      return time.aheadMs;
    },
    async transact(wanted, decide) {
      const loaded = await load(wanted);
      const changes = decide(loaded);
      return isEmpty(changes) ? { recordIds: [], outboxIds: [] } : commit(changes, loaded.now);
    },
    claimDue: remote('claimDue'),
    claimLanes: remote('claimLanes'),
    readOutbox: remote('readOutbox'),
    readNext: remote('readNext'),
    queueLoad: remote('queueLoad'),
    hear: remote('hear'),
    readGateways: remote('readGateways'),
    noteGateway: remote('noteGateway'),
    search: remote('search'),
    summary: remote('summary'),
    keys: remote('keys'),
    names: remote('names'),
    owedTo: remote('owedTo'),
    troubles: remote('troubles'),
    readJournal: remote('readJournal'),
    readContent: remote('readContent'),
    readFeed: remote('readFeed'),
    lastCursor: remote('lastCursor'),
    counts: remote('counts'),
    close: remote('close'),
  };
}
