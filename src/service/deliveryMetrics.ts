/** Whether messages get through: what an operator sets alerts on. */
import { Counter, Gauge, Histogram, type Registry } from 'prom-client';
import type { Context } from '../roles/common/context.js';
import { DELIVERY_SECONDS, readBacklog, type Backlog } from '../roles/delivery/backlog.js';

const GAUGES: [name: string, help: string, read: (backlog: Backlog) => number][] = [
  ['owed_requests', 'Requests that are under way or wait for their recipient', ({ owed }) => owed],
  ['owed_oldest_age_seconds', 'How long the oldest of them has been owed', ({ oldestOwedMs }) => oldestOwedMs / 1000],
  ['users_away', 'Recipients who cannot be reached, and for whom requests wait', ({ away }) => away],
  ['messages_failed', 'Stored messages whose outcome is failed', ({ failed }) => failed],
  ['messages_retrying', 'Stored messages whose outcome is retrying', ({ retrying }) => retrying],
];

export function watchDelivery(registry: Registry, context: Context): void {
  const { engine } = context;
  const registers = [registry];
  const accepted = new Counter({ name: 'mcdata_messages_accepted_total', help: 'Messages accepted', registers });
  const times = new Histogram({
    name: 'mcdata_delivery_seconds',
    help: "From accepting a message until a recipient's 2xx",
    buckets: DELIVERY_SECONDS,
    registers,
  });
  engine.on('commit', ({ messages }) => accepted.inc(messages));
  engine.on('reached', ({ item, afterMs }) => {
    if (item.request.kind === 'message') times.observe(afterMs / 1000);
  });

  // The gauges of one scrape share one reading.
  let reading: Promise<Backlog | undefined> | undefined;
  const read = (): Promise<Backlog | undefined> =>
    (reading ??= readBacklog(context)
      .catch(() => undefined)
      .finally(() => (reading = undefined)));
  for (const [name, help, valueIn] of GAUGES) {
    new Gauge({
      name: `mcdata_${name}`,
      help,
      registers,
      async collect() {
        const backlog = engine.isWell ? await read() : undefined;
        // While the store is away there is no value, because 0 would read as all well.
        if (backlog) this.set(valueIn(backlog));
        else this.remove();
      },
    });
  }
}
