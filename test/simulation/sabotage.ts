/** Faults put into the product from outside, to show that the model notices. */
import type { Database } from 'better-sqlite3';
import { machines } from '../../machines/index.js';
import type { Store } from '../../src/store/store.js';
import type { Life } from './life.js';

export interface Sabotage {
  database?(database: Database, life: Life): Database;
  store?(store: Store): Store;
  /** Done once, to the whole process. */
  patch?(): void;
}

const replacing = (store: Store, methods: Partial<Store>) =>
  new Proxy(store, { get: (_, name: keyof Store) => methods[name] ?? store[name] });

export const SABOTAGES: Record<string, Sabotage> = {
  /** The server speaks first, and the commit follows a moment later. */
  'commit-order': {
    database(database, life) {
      // The transaction in which the store reads is left open, and takes in the writes that follow.
      const run = () => {
        if (database.inTransaction) return;
        database.prepare('BEGIN').run();
        life.clock.after(20, () => database.prepare('COMMIT').run());
      };
      const prepare = (sql: string) => (sql === 'BEGIN' ? { run } : database.prepare(sql));
      return { ...database, prepare, inTransaction: false } as Database;
    },
  },

  /** As in XState by itself: a timer runs only in a process that has touched its machine. */
  'timer-rearming': {
    store(store) {
      const touched = new Set<string>();
      return replacing(store, {
        transact(wanted, decide) {
          for (const key of wanted.keys()) touched.add(key);
          return store.transact(wanted, decide);
        },
        async claimDue(limit) {
          const due = await store.claimDue(limit);
          return { ...due, keys: due.keys.filter((key) => touched.has(key)) };
        },
      });
    },
  },

  /** A repeated notification counts as a new one. */
  'duplicate-check': {
    patch: () => Object.assign(machines.sdsRelay.implementations.guards, { isSameNotification: () => false }),
  },

  /** Any request with known IDs counts as a repeat. */
  'conflict-check': {
    patch: () => Object.assign(machines.sdsRelay.implementations.guards, { isSameRequest: () => true }),
  },

  /** The first request to let go of a file has it deleted. */
  'file-holders': {
    patch: () => Object.assign(machines.storedFile.implementations.guards, { wasLastHolder: () => true }),
  },
};
