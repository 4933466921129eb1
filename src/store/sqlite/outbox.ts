import type { Database } from 'better-sqlite3';
import { planQueues, queueResults, queueSql, STORED_COLUMNS, TO_SHELVE, topicHash } from '../queues.js';
import type { Dialect, QueueStatement, ReturnedRow, StatementName } from '../queues.js';
import type { Changes, Committed, NewOutboxRow } from '../store.js';

export const SQLITE: Dialect = {
  given: 'json_each(?)',
  among: (select) => `IN (${select})`,
  order: 'id',
  takeOver: '',
  isOurs: '1',
};

const MUST_WAIT = `SELECT EXISTS (SELECT 1 FROM outbox WHERE recipient = ? AND stream = ?)
  OR EXISTS (SELECT 1 FROM away WHERE recipient = ?)`;
const ADD = 'INSERT INTO outbox (lane, item, recipient, stream, home_lane, topic) VALUES (?, ?, ?, ?, ?, ?)';
const SHELVE = `INSERT INTO shelved (key, ${STORED_COLUMNS}) SELECT ?, ${TO_SHELVE} FROM outbox WHERE id = ?`;

/** `growth` is the number of rows added, less those removed. */
export type ChangeOutbox = (changes: Changes) => Pick<Committed, 'outboxIds' | 'queues'> & { growth: number };

/** The outbox's part of a commit. */
export function prepareOutbox(database: Database): ChangeOutbox {
  const mustWait = database.prepare(MUST_WAIT).pluck();
  const add = database.prepare(ADD);
  const shelve = database.prepare(SHELVE);
  const remove = database.prepare('DELETE FROM outbox WHERE id = ?');
  const statements = new Map(Object.entries(queueSql(SQLITE)).map(([name, text]) => [name, database.prepare(text)]));

  function run({ name, rows }: QueueStatement): [StatementName, ReturnedRow[]] {
    const statement = statements.get(name);
    if (statement?.reader) return [name, statement.all(JSON.stringify(rows)) as ReturnedRow[]];
    statement?.run(JSON.stringify(rows));
    return [name, []];
  }

  return (changes) => {
    let growth = changes.outboxAdded.length;
    for (const { id, key } of changes.outboxShelved) {
      shelve.run(key, id);
      growth -= remove.run(id).changes;
    }
    for (const id of changes.outboxRemoved) growth -= remove.run(id).changes;
    const plan = planQueues(changes.queueUpdates);
    plan.before.forEach(run);

    const waiting = new Map<number, string>();
    const outboxIds = changes.outboxAdded.map(({ lane, item, place }: NewOutboxRow) => {
      if (!place) return Number(add.run(lane, item, null, null, null, null).lastInsertRowid);
      const { recipient, stream, topic } = place;
      const waits = mustWait.get(recipient, stream, recipient) === 1;
      const id = Number(add.run(waits ? null : lane, item, recipient, stream, lane, topicHash(topic)).lastInsertRowid);
      if (waits) waiting.set(id, recipient);
      return id;
    });

    const returned = plan.after(waiting.values()).map(run);
    if (returned.length === 0) return { outboxIds, growth };
    // A recalled row gives way to its notice.
    growth += returned.find(([name]) => name === 'noticeHeld')?.[1].length ?? 0;
    return { outboxIds, queues: queueResults(changes, [...waiting.keys()], returned), growth };
  };
}
