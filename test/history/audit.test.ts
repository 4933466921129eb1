import { describe, expect, it } from '@jest/globals';
import { parse } from 'csv-parse/sync';
import { auditTrail } from '../../src/history/audit.js';
import { freshIds } from '../support/octets.js';
import { HARBOUR } from '../support/site.js';
import { groupScene, run, SECRET, startScene } from './scene.js';

const TIME = expect.stringMatching(/^20\d\d-.*Z$/);
const rowsIn = (csv: string) => parse(csv, { columns: true }) as Record<string, string>[];

describe('the audit trail', () => {
  it('has a row for each message and recipient, alike by command and by HTTP, and no content', async () => {
    const { ana, ben, cy, ids, config, api, until } = await groupScene();
    await until(ids, ({ seq }) => seq === 4);
    const csv = (await run('audit', '-c', config, '--since', '1h')).output;
    const message = {
      ...ids,
      acceptedAt: TIME,
      service: 'sds',
      sender: ana.id,
      group: HARBOUR,
      tries: '1',
      updatedAt: TIME,
    };
    expect(rowsIn(csv)).toEqual([
      {
        ...message,
        recipient: cy.id,
        outcome: 'retrying',
        detail: expect.stringContaining('480'),
        status: '480',
        reachedAt: '',
        notifications: '',
      },
      {
        ...message,
        recipient: ben.id,
        outcome: 'done',
        detail: 'reported DELIVERED',
        status: '200',
        reachedAt: TIME,
        notifications: expect.stringMatching(/^DELIVERED 20/),
      },
    ]);
    const answer = await api('/audit?since=0');
    expect([answer.headers.get('content-type'), await answer.text()]).toEqual(['text/csv; charset=utf-8', csv]);

    const lines = await (await api('/audit?since=0&format=jsonl')).text();
    expect(lines).toBe((await run('audit', '-c', config, '--since', '1h', '--format', 'jsonl')).output);
    expect(
      lines
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toMatchObject([
      { recipient: cy.id, status: 480, reachedAt: null, notifications: [] },
      { recipient: ben.id, notifications: [{ disposition: 'DELIVERED', at: TIME }] },
    ]);
    expect(csv + lines).not.toContain(SECRET);
  });

  it('keeps to its time range, over several pages, and reads no further than its reader', async () => {
    const { site, ana, ben, api, config } = await startScene();
    await Promise.all(Array.from({ length: 130 }, () => ana.sds(freshIds(), { to: ben.id })));
    const rows = rowsIn(await (await api('/audit?since=0')).text());
    expect(new Set(rows.map(({ messageId }) => messageId)).size).toBe(130);
    const { acceptedAt } = rows[60]!;
    const within = rowsIn(await (await api(`/audit?since=${acceptedAt}&until=${acceptedAt}`)).text());
    expect(within).toHaveLength(rows.filter((row) => row.acceptedAt === acceptedAt).length);
    expect((await run('audit', '-c', config, '--since', '2h', '--until', '1h')).output).toMatch(
      /^acceptedAt,.*updatedAt\r\n$/,
    );
    expect(await (await api('/audit?since=0&until=0&format=jsonl')).text()).toBe('');

    const { store } = site.node.context;
    let read = 0;
    const counting = Object.assign(Object.create(store), { summary: (key: string) => (read++, store.summary(key)) });
    for await (const piece of auditTrail(counting, { since: 0, format: 'jsonl' }, 0)) if (piece) break;
    expect(read).toBe(1);
  });

  it("lets no one's text become a formula, a new row or a terminal's command", async () => {
    const { ana, api } = await startScene();
    expect((await ana.sds(freshIds(), { to: 'sip:a;=2+2;-1,\u202e@mcdata.example' })).status).toBe(202);
    const csv = await (await api('/audit?since=0')).text();
    expect(rowsIn(csv)).toMatchObject([{ recipient: "sip:a;'=2+2;'-1,\\u202e@mcdata.example" }]);
  });

  it('refuses what it cannot answer', async () => {
    const { site, api, config } = await startScene();
    const statuses = ['', '?since=soon', '?since=0&format=xls', '?since=2026-03-02&until=2026-03-01'].map(
      async (query) => (await api(`/audit${query}`)).status,
    );
    expect(await Promise.all(statuses)).toEqual([400, 400, 400, 400]);
    expect((await fetch(`${site.url}/api/v1/audit?since=0`)).status).toBe(401);
    expect((await run('audit', '-c', config, '--since', '1h', '--until', '2h')).error).toBe(
      '--until is before --since',
    );
  });
});
