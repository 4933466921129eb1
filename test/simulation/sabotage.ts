/** Faults put into the product from outside, to show that the model notices. */
import type { Database } from 'better-sqlite3';
import { assign, enqueueActions } from 'xstate';
import { everyoneOn, rosterOf } from '../../machines/controlling/roster.js';
import { machines } from '../../machines/index.js';
import { procedures } from '../../src/procedures/current.js';
import { Registrations } from '../../src/roles/affiliation/registrations.js';
import { Onward } from '../../src/roles/mediaPlane/onward.js';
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

const idsOn = (roster: Parameters<typeof everyoneOn>[0]) => everyoneOn(roster).map(({ id }) => id);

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

  /** Each request is a stream of its own, and so waits for no other. */
  order: {
    patch() {
      const streamOf = procedures.streamOf.bind(procedures);
      procedures.streamOf = (item) => streamOf(item) && item.callId;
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

  /** A cancelled copy counts as failed, and stays in the outbox. */
  cancellation: {
    patch: () =>
      Object.assign(machines.deliveryRetry.implementations.actions, {
        recall: assign({}),
        recallLaterCopy: assign({}),
      }),
  },

  /** To send again is noted, and nothing leaves. */
  'sending-again': {
    patch: () =>
      Object.assign(machines.sdsRelay.implementations.actions, {
        forgetFailure: assign({}),
        sendCopyAgain: assign({}),
      }),
  },

  /** To try now does nothing for a recipient who is away. */
  'trying-now': {
    patch: () => Object.assign(machines.deliveryRetry.implementations.actions, { probeNow: assign({}) }),
  },

  /** One member is left out of an ad hoc group. */
  'ad-hoc-members': {
    patch() {
      const { actions } = machines.sdsRelay.implementations;
      const { remember } = actions;
      const isAdHoc = ({ event }) => event.adHoc !== undefined;
      actions.remember = enqueueActions(({ enqueue, check }) => {
        enqueue(remember);
        if (check(isAdHoc)) enqueue.assign(({ context }) => ({ roster: rosterOf(idsOn(context.roster).slice(1)) }));
      });
    },
  },

  /** The end of a registration is answered, and not acted on. */
  'de-registration': {
    patch: () => Object.assign(Registrations.prototype, { follow: async () => undefined }),
  },

  /** A recipient who has accepted the INVITE counts as reached. */
  'msrp-transfer': {
    patch: () => Object.assign(Onward.prototype, { transfer: async () => ({ status: 200 }) }),
  },

  /** The first request to let go of a file has it deleted. */
  'file-holders': {
    patch: () => Object.assign(machines.storedFile.implementations.guards, { wasLastHolder: () => true }),
  },
};
