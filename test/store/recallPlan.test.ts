import { expect, it } from '@jest/globals';
import { currentMachines } from '../../src/procedures/current.js';
import { queueSql } from '../../src/store/queues.js';
import { openDatabase } from '../../src/store/sqlite/driver.js';
import { SQLITE } from '../../src/store/sqlite/outbox.js';
import { migrate } from '../../src/store/sqlite/schema.js';

// Each notification of a user who is working off a backlog withdraws a request.
it.each(['recall', 'noticeRecalled'] as const)("%s finds its row without reading the recipient's backlog", (name) => {
  const database = openDatabase(':memory:');
  migrate(database, currentMachines);
  const plan = database.prepare(`EXPLAIN QUERY PLAN ${queueSql(SQLITE)[name]}`).all('[]');
  expect(JSON.stringify(plan)).toContain('(recipient=? AND topic=?)');
  database.close();
});
