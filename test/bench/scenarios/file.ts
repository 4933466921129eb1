import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { Scenario } from '../bench.js';
import { MB, memoryOf } from '../machine.js';
import { startMcdata, USER_TOKEN } from '../mcdata.js';
import { figure } from '../report.js';

const CHUNK = 2 ** 20;

async function exchange(method: string, url: URL, headers: object, body: Iterable<Buffer>, expected: number) {
  const sent = request(url, { method, headers: { ...headers, authorization: `Bearer ${USER_TOKEN}` }, agent: false });
  const [[answer]] = await Promise.all([once(sent, 'response') as Promise<[IncomingMessage]>, pipeline(body, sent)]);
  if (answer.statusCode !== expected) throw new Error(`${method} of the file was answered ${answer.statusCode}`);
  return answer;
}

export const file: Scenario = {
  title: 'A large file, up and down',
  async run(bench) {
    const { report, quick } = bench;
    const size = (quick ? 16 : 1024) * CHUNK;
    const server = await startMcdata(bench);
    const before = memoryOf(server.pid).now;
    const [sent, received] = [createHash('sha256'), createHash('sha256')];
    const rateSince = (start: number) => size / MB / ((performance.now() - start) / 1000);

    function* chunks() {
      for (let at = 0; at < size; at += CHUNK) {
        const chunk = randomBytes(CHUNK);
        sent.update(chunk);
        yield chunk;
      }
    }

    let start = performance.now();
    const headers = { 'content-type': 'application/octet-stream', 'content-length': size };
    const created = (await exchange('POST', new URL('/files', server.url), headers, chunks(), 201)).resume();
    report.row(`Upload of ${figure(size / CHUNK)} MiB, synced`, rateSince(start), 'MB/s');

    start = performance.now();
    const location = new URL(new URL(created.headers.location!, server.url).pathname, server.url);
    for await (const chunk of await exchange('GET', location, {}, [], 200)) received.update(chunk);
    report.row('Download', rateSince(start), 'MB/s');
    if (sent.digest('hex') !== received.digest('hex')) throw new Error('the file came back changed');
    report.row('Extra memory', (memoryOf(server.pid).peak - before) / MB, 'MB', { under: 100 });
  },
};
