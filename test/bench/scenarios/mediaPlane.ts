import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, createReadStream } from 'node:fs';
import { join } from 'node:path';
import { McdataClient, type FileOffer, type SdsSession } from '../../../src/client/index.js';
import { freePort } from '../../support/kamailio.js';
import type { Bench, Scenario } from '../bench.js';
import { MB, memoryOf } from '../machine.js';
import { startMcdata } from '../mcdata.js';
import { figure, median } from '../report.js';
import { userId } from '../requests.js';

const MIB = 2 ** 20;
const AT_A_TIME = 25;

/** A server with the media plane, and two of our clients in this process. */
async function startPair(bench: Bench) {
  const addresses = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const users = addresses.map((address, user) => ({ id: userId(user), contact: `sip:${address};transport=udp` }));
  const server = await startMcdata(bench, { instead: { users, msrp: { listen: ['tcp:127.0.0.1:0'] } } });
  const clients = addresses.map((listen, user) => {
    const options = { server: `sip:127.0.0.1:${server.ports[0]};transport=udp`, assertIdentity: true };
    const client = new McdataClient({ user: userId(user), listen, ...options });
    bench.afterwards(() => client.close());
    return client.on('message', () => undefined);
  }) as [McdataClient, McdataClient];
  await Promise.all(clients.map((client) => client.start()));
  const before = memoryOf(server.pid).now;
  return { clients, extraMemory: () => (memoryOf(server.pid).peak - before) / MB };
}

export const msrpFile: Scenario = {
  title: 'A large file by MSRP, in and out',
  async run(bench) {
    const { report, quick, folder } = bench;
    const size = (quick ? 64 : 1024) * MIB;
    const [path, sent, received] = [join(folder, 'large'), createHash('sha256'), createHash('sha256')];
    for (let at = 0; at < size; at += MIB) {
      const piece = randomBytes(MIB);
      sent.update(piece);
      appendFileSync(path, piece);
    }
    const { clients, extraMemory } = await startPair(bench);
    const rateSince = (start: number) => size / MB / ((performance.now() - start) / 1000);
    const offered = once(clients[1], 'file') as Promise<[FileOffer]>;

    let start = performance.now();
    await clients[0].sendFile({ to: userId(1), path, mediaPlane: true });
    report.row(`${figure(size / MIB)} MiB to the server, synced`, rateSince(start), 'MB/s');
    start = performance.now();
    const saved = await (await offered)[0].download(join(folder, 'saved'));
    report.row('To the recipient', rateSince(start), 'MB/s');
    for await (const piece of createReadStream(saved)) received.update(piece);
    if (sent.digest('hex') !== received.digest('hex')) throw new Error('the file arrived changed');
    report.row('Extra memory', extraMemory(), 'MB', { under: 100 });
  },
};

export const sessions: Scenario = {
  title: 'Many SDS sessions at once',
  async run(bench) {
    const { report, quick } = bench;
    const count = quick ? 50 : 500;
    const { clients, extraMemory } = await startPair(bench);
    const [open, waits] = [new Set<SdsSession>(), [] as number[]];
    while (open.size < count) {
      const opened = await Promise.all(
        Array.from({ length: AT_A_TIME }, () => clients[0].openSession({ to: userId(1) })),
      );
      for (const session of opened) {
        open.add(session);
        void session.ended.then(() => open.delete(session));
      }
    }
    for (const session of [...open]) {
      const start = performance.now();
      await Promise.all([once(clients[0], 'notification'), session.send({ text: 'Ready?', disposition: 'DELIVERY' })]);
      waits.push(performance.now() - start);
    }
    if (open.size < count) throw new Error(`${count - open.size} sessions ended by themselves`);
    report.row('Sessions open, each with a message and its notification', open.size, 'sessions');
    report.row('From a message to its notification, median', median(waits), 'ms');
    report.row('Extra memory', extraMemory(), 'MB');
  },
};
