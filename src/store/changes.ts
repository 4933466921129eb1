import type { Changes, RecordKey } from './store.js';

export const noChanges = (): Changes => ({
  writes: [],
  deletions: [],
  setAside: [],
  outboxAdded: [],
  outboxRemoved: [],
  outboxShelved: [],
  outboxHandedOver: [],
  queueUpdates: [],
  feedAdded: [],
  feedRemoved: [],
});

export function isEmpty(changes: Changes): boolean {
  return Object.values(changes).every((list: unknown[]) => list.length === 0);
}

/** Deadlines are kept in whole milliseconds, rounded so that none comes early. */
export function storedDueAt(dueAt: number | undefined): number | null {
  return dueAt === undefined ? null : Math.ceil(dueAt);
}

export function staleWrite(key: RecordKey): Error {
  return new Error(`The write to ${key} does not follow the record's newest journal row`);
}
