/** Next hops that can be reached in one way and not in another. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { Worker } from 'node:worker_threads';
import { afterEach, describe, expect, it } from '@jest/globals';
import { VirtualClock } from '../../support/virtualClock.js';
import { outgoing } from '../messages.js';
import { listening, until, watched } from '../sockets.js';

const ACCEPTED = { kind: 'response', response: { status: 202 } };
const workers: Worker[] = [];
afterEach(() => Promise.all(workers.splice(0).map((worker) => worker.terminate())));

/** The kernel drops the SYNs for a listener that accepts nothing, once its backlog is full. */
async function dropSyns(host: string, port: number) {
  const worker = new Worker(
    `const { parentPort, workerData } = require('node:worker_threads');
     require('node:net').createServer().listen({ ...workerData, backlog: 1 }, () => {
       parentPort.postMessage('listening');
       Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
     });`,
    { eval: true, workerData: { host, port } },
  );
  workers.push(worker);
  await once(worker, 'message');
  for (let count = 0; count < 2; count++) await once(watched(connect({ host, port })).socket, 'connect');
  return worker;
}

describe('a hop that takes UDP and drops the SYNs of TCP', () => {
  it('delays only the first large requests, and gets TCP again once that works', async () => {
    const clock = new VirtualClock();
    const far = await listening(['udp:127.0.0.1:0']);
    const hop = { host: '127.0.0.1', port: far.hop.port };
    const firewall = await dropSyns(hop.host, hop.port);
    const { endpoint } = await listening(['udp:127.0.0.1:0'], { clock });
    const send = () => endpoint.send(outgoing({ body: Buffer.alloc(2000) }), hop);

    const first = Array.from({ length: 20 }, send);
    await clock.advance(1400);
    expect(far.received).toEqual([]);
    await clock.advance(200);
    expect(await Promise.all(first)).toMatchObject(Array(20).fill(ACCEPTED));

    // The clock stands still during each of these, so one that waited would never end.
    for (const pause of [0, 6000, 20_000, 3_600_000]) {
      await clock.advance(pause);
      expect(await Promise.all([send(), send()])).toMatchObject([ACCEPTED, ACCEPTED]);
    }

    await firewall.terminate();
    const tcp = await listening([`tcp:127.0.0.1:${hop.port}`]);
    while (tcp.received.length === 0) {
      await clock.advance(6000);
      expect(await send()).toMatchObject(ACCEPTED);
    }
    expect(tcp.received).toHaveLength(1);
  });
});

describe('a name whose first address is dead', () => {
  const resolver = async () => ['127.0.0.2', '127.0.0.1'];

  it('is reached at the second over UDP, which is then used first', async () => {
    const clock = new VirtualClock();
    const far = await listening(['udp:127.0.0.1:0']);
    const { endpoint } = await listening(['udp:127.0.0.1:0'], { clock, resolver });
    const send = () => endpoint.send(outgoing(), { ...far.hop, host: 'core.test' });

    const first = send();
    await clock.advance(3500);
    expect(await first).toMatchObject(ACCEPTED);
    await clock.advance(3_600_000);
    expect(await send()).toMatchObject(ACCEPTED);
  });

  it.each(['refuses', 'drops SYNs'])('is reached at the second over TCP when the first %s', async (fault) => {
    const far = await listening(['tcp:127.0.0.1:0']);
    const firewall = fault === 'drops SYNs' ? await dropSyns('127.0.0.2', far.hop.port) : undefined;
    const { endpoint } = await listening(['tcp:127.0.0.1:0'], { resolver });
    const send = () => endpoint.send(outgoing(), { ...far.hop, host: 'core.test' });
    expect(await send()).toMatchObject(ACCEPTED);

    // A new connection goes to the address that worked, although the first is now alive.
    await firewall?.terminate();
    const revived = await listening([`tcp:127.0.0.2:${far.hop.port}`]);
    await far.endpoint.close();
    const restarted = await listening([`tcp:127.0.0.1:${far.hop.port}`]);
    if ((await send()).kind === 'transportError') await send();
    await until(() => restarted.received.length + revived.received.length > 0);
    expect(revived.received).toEqual([]);
  });
});
