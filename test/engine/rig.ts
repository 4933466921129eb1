/** An engine on SQLite in memory and a virtual clock, whose requests go to a function. */
import { Engine } from '../../src/engine/engine.js';
import type { OutboxItem } from '../../src/engine/format.js';
import type { Outcome } from '../../src/engine/outbox/owed.js';
import { silentLog } from '../../src/platform/log.js';
import { systemRandom } from '../../src/platform/random.js';
import { currentMachines, procedures } from '../../src/procedures/current.js';
import { messageKey } from '../../src/procedures/keys.js';
import { noChanges } from '../../src/store/changes.js';
import { migrate } from '../../src/store/sqlite/schema.js';
import { SqliteStore } from '../../src/store/sqlite/sqliteStore.js';
import type { Store } from '../../src/store/store.js';
import { openDatabase } from '../../src/store/sqlite/driver.js';
import { freshIds } from '../support/octets.js';
import { VirtualClock } from '../support/virtualClock.js';

export const OK: Outcome = { status: 200, reason: '' };
export const never = () => new Promise<never>(() => undefined);

export const units = (count: number, domain = 'x') =>
  Array.from({ length: count }, (_, index) => `sip:unit-${index}@${domain}`);

/** A lane is the recipient's domain. `around` stands between the engine and each transaction. */
export function startEngine(
  database = openDatabase(':memory:'),
  clock = new VirtualClock(),
  machines = currentMachines,
  mostWaiting = 10_000,
) {
  migrate(database, machines);
  const store: Store = new SqliteStore(database, clock);
  const transact = store.transact.bind(store);
  const rig = {
    database,
    clock,
    store,
    sent: [] as OutboxItem[],
    setAside: [] as string[],
    commits: 0,
    carry: (_: OutboxItem): Promise<Outcome> => (void _, Promise.resolve(OK)),
    abandon: (_: OutboxItem) => void _,
    around: <Value>(commit: () => Promise<Value>, decideOnly: () => Promise<unknown>) => (void decideOnly, commit()),
  };
  store.transact = (wanted, decide) =>
    rig.around(
      () => transact(wanted, decide),
      () => transact(wanted, (loaded) => (decide(loaded), noChanges())),
    );
  const carrier = {
    laneOf: ({ to }: OutboxItem) => to.split('@')[1]!,
    carry: (item: OutboxItem) => (rig.sent.push(item), rig.carry(item)),
    abandon: (item: OutboxItem) => rig.abandon(item),
  };
  const engine = new Engine({
    procedures: { ...procedures, machines },
    store,
    clock,
    random: systemRandom,
    log: silentLog,
    carrier,
    mostWaiting,
  });
  engine.on('commit', () => rig.commits++);
  engine.on('setAside', ({ reason }) => rig.setAside.push(reason));
  engine.start();
  const submit = (event: { type: string }, key = messageKey(freshIds()), instance = 'sdsRelay') =>
    engine.submit({ key, input: { instance, event } }).catch((error: Error) => error);
  const settled = async <Value>(promise: Promise<Value>) => (await clock.advance(), promise);
  const stop = () => settled(engine.stop(0));
  return Object.assign(rig, { engine, submit, settled, stop });
}

export type Rig = ReturnType<typeof startEngine>;
