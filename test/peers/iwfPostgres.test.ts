/** The gateway API on two nodes that share one PostgreSQL database. */
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { Gateway, said } from '../support/gateway.js';
import { dataPayload, freshIds, notification, sdsSignalling } from '../support/octets.js';
import { startPostgres, type Postgres } from '../support/postgres.js';
import { ADMIN_TOKEN, GATEWAY_TOKEN, harbourCrew, startSite } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

const SEVEN = 'sip:radio-7@lmr.example';

let postgres: Postgres;
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => postgres.close());

/** Ana speaks to node B, and Ben to node A. */
async function startTwoNodes() {
  const store = await postgres.createDatabase();
  const { ana, ben, input, groups } = await harbourCrew({ store, users: [{ id: SEVEN, home: 'iwf' }] });
  const [a, b] = [await startSite(input, groups), await startSite(input, groups)];
  [ben.server, ana.server] = [a.hop, b.hop];
  return { ana, ben, a, atA: new Gateway(a.url), atB: new Gateway(b.url) };
}

describe('the feed on PostgreSQL', () => {
  it('gives a reader that waits on one node what the other commits', async () => {
    const { ana, a, atA, atB } = await startTwoNodes();
    const headers = { authorization: `Bearer ${GATEWAY_TOKEN}`, accept: 'text/event-stream' };
    const polled = atA.call('GET', '/events?wait=30');
    const stream = await fetch(`${a.url}/iwf/v1/events`, { headers });
    // Straight to the IWF, so that it is node B that commits, whichever node holds the outbox.
    const ids = freshIds();
    const bodies = {
      info: { type: 'one-to-one-sds', requestUri: SEVEN, user: ana.id },
      signalling: sdsSignalling(ids),
      payload: dataPayload('Hi'),
    };
    expect((await ana.message(bodies, { psi: 'sip:iwf@mcdata.example' })).status).toBe(200);
    expect((await polled).body.events).toMatchObject([{ cursor: 1, text: 'Hi', ...ids }]);
    let text = '';
    for await (const piece of stream.body!.pipeThrough(new TextDecoderStream())) {
      if ((text += piece).includes(ids.messageId)) break;
    }
    expect(text).toContain('id: 1\n');
    await atA.ack(1);
    expect(await atB.peek()).toEqual([]);
  });

  it('asks a stream to reconnect while the database is away, and knows on one node what the other has shown', async () => {
    const { ana, a, atA, atB } = await startTwoNodes();
    await ana.sds(freshIds(), { to: SEVEN });
    const { cursor } = (await atA.call('GET', '/events?wait=30')).body.events[0];
    await postgres.stop();
    try {
      const headers = {
        authorization: `Bearer ${GATEWAY_TOKEN}`,
        accept: 'text/event-stream',
        'last-event-id': cursor,
      };
      const stream = await fetch(`${a.url}/iwf/v1/events`, { headers });
      expect([stream.status, stream.headers.get('content-type')]).toEqual([200, 'text/event-stream']);
      expect(await stream.text()).toBe('retry: 1000\n\n');
      expect((await atA.call('GET', `/events?after=${cursor}`)).status).toBe(503);
    } finally {
      await postgres.start();
    }
    await waitFor('the acknowledgement', async () => (await atB.ack(cursor)).status === 204);
    expect(await atB.peek()).toEqual([]);
    expect((await atB.call('PUT', '/health', { link: 'down' })).status).toBe(204);
    const metrics = () => fetch(`${a.url}/metrics`, { headers: { authorization: `Bearer ${ADMIN_TOKEN}` } });
    await waitFor('the gauge', async () => (await (await metrics()).text()).includes('_up{gateway="iwf.token"} 0'));
  });

  it('takes a request on either node, and its repeat on the other', async () => {
    const { ana, atA, atB } = await startTwoNodes();
    const ids = freshIds();
    await ana.sds(ids, { to: SEVEN });
    await atA.next();
    for (const gateway of [atA, atB]) expect((await gateway.notify(SEVEN, ids, 'READ')).status).toBe(202);
    expect(said((await ana.next()).signalling[0])).toBe(said(notification(ids, 'READ')));
    for (const text of ['One', 'Two']) {
      const message = { from: SEVEN, to: ana.id, text, ...freshIds() };
      const receipts = await Promise.all([atA.send(message), atB.send(message)]);
      expect(receipts.map(({ status }) => status)).toEqual([202, 202]);
      expect((await ana.next()).payload).toEqual(dataPayload(text));
    }
  });

  it('misses nothing when both nodes commit at once and the gateway changes node at every poll', async () => {
    const { ana, ben, atA, atB } = await startTwoNodes();
    const sent = Array.from({ length: 60 }, freshIds);
    const sending = Promise.all(
      [ana, ben].map(async (user, half) => {
        for (const ids of sent.slice(half * 30, half * 30 + 30)) await user.sds(ids, { to: SEVEN });
      }),
    );
    const seen: string[] = [];
    for (let [here, there] = [atA, atB]; seen.length < sent.length; [here, there] = [there, here]) {
      here.cursor = there.cursor;
      seen.push((await here.next()).messageId);
    }
    await sending;
    expect(seen.sort()).toEqual(sent.map(({ messageId }) => messageId).sort());
    expect(await atA.peek()).toEqual([]);
  });
});
