/** How the site is doing: the store's backlog, and this node's traffic in the last hour. */
import type { FastifyInstance } from 'fastify';
import { failureOf } from '../../history/story/changes.js';
import type { Minute, Overview } from '../../history/story/site.js';
import type { Context } from '../../roles/common/context.js';
import { DELIVERY_SECONDS, readBacklog } from '../../roles/delivery/backlog.js';
import { gatewayHealth } from '../../roles/iwf/health.js';

const MINUTE_MS = 60_000;
const MINUTES = 60;

/** `times` counts deliveries by the ranges of DELIVERY_SECONDS. The last range also takes any that were longer. */
type Counted = Minute & { times: number[] };

const emptyMinute = (at: number): Counted => ({
  at,
  accepted: 0,
  reached: 0,
  failed: 0,
  refused: 0,
  times: DELIVERY_SECONDS.map(() => 0),
});

function percentiles(minutes: Counted[]): Overview['deliveryMs'] {
  let total = 0;
  const upTo = DELIVERY_SECONDS.map(
    (_, range) => (total += minutes.reduce((sum, { times }) => sum + (times[range] ?? 0), 0)),
  );
  const within = (share: number): number =>
    1000 * (DELIVERY_SECONDS[upTo.findIndex((count) => count >= share * total)] ?? 0);
  return total === 0 ? undefined : { p50: within(0.5), p95: within(0.95), p99: within(0.99) };
}

export function addOverview(api: FastifyInstance, context: Context): void {
  const { engine, refusals, clock } = context;
  const ring: Counted[] = [];
  const minuteOf = (time: number): Counted => {
    const number = Math.floor(time / MINUTE_MS);
    const known = ring[number % MINUTES];
    return known?.at === number * MINUTE_MS ? known : (ring[number % MINUTES] = emptyMinute(number * MINUTE_MS));
  };

  engine.on('commit', ({ messages }) => (minuteOf(clock.now()).accepted += messages));
  refusals.on('refusal', () => (minuteOf(clock.now()).refused += 1));
  engine.on('reached', ({ item, afterMs }) => {
    if (item.request.kind !== 'message') return;
    const minute = minuteOf(clock.now());
    const found = DELIVERY_SECONDS.findIndex((seconds) => afterMs <= seconds * 1000);
    const range = found < 0 ? DELIVERY_SECONDS.length - 1 : found;
    minute.reached += 1;
    minute.times[range] = (minute.times[range] ?? 0) + 1;
  });
  engine.on('step', ({ step: { input, instances } }) => {
    const snapshot = instances.get(input.instance);
    const failure = snapshot?.value === 'abandoned' ? failureOf(input.instance, snapshot) : undefined;
    if (failure?.delivery.request.kind === 'message') minuteOf(clock.now()).failed += 1;
  });

  api.get('/gateways', async () => ({
    gateways: await gatewayHealth(context),
  }));

  api.get('/overview', async (): Promise<Overview> => {
    const backlog = await readBacklog(context);
    const now = clock.now();
    const counted = Array.from({ length: MINUTES }, (_, index) => minuteOf(now - (MINUTES - 1 - index) * MINUTE_MS));
    const minutes = counted.map(({ at, accepted, reached, failed, refused }) => ({
      at,
      accepted,
      reached,
      failed,
      refused,
    }));
    return { now, ...backlog, minutes, deliveryMs: percentiles(counted) };
  });
}
