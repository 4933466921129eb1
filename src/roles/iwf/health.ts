/** How each gateway is doing, for the operator. */
import type { Context } from '../common/context.js';
import { ownerOf } from './feed.js';
import type { GatewayHealth } from './healthJson.js';
import { fromStore } from './ledger.js';
import { OTHER_RADIOS } from './radios.js';
import { GATEWAY_LIMITS, type HealthReport } from './schemas.js';

/** Longer than the longest poll. */
const SILENCE_MS = 90_000;
/** Only this many of the oldest events are counted, over all feeds. */
const MOST_COUNTED = 10_000;

async function countWaiting(context: Context): Promise<Map<string | undefined, number>> {
  const counts = new Map<string | undefined, number>();
  for (let after = 0, counted = 0; counted < MOST_COUNTED;) {
    const rows = await fromStore(context.store.readFeed(after, GATEWAY_LIMITS.pageEvents));
    for (const row of rows) {
      const owner = ownerOf(context, row);
      counts.set(owner, (counts.get(owner) ?? 0) + 1);
      after = row.cursor;
    }
    counted = rows.length < GATEWAY_LIMITS.pageEvents ? Infinity : counted + rows.length;
  }
  return counts;
}

export async function gatewayHealth(context: Context): Promise<GatewayHealth[]> {
  const { token, gateways } = context.directory.latest.iwf;
  const all = [...gateways, ...(token ? [{ name: OTHER_RADIOS, kind: undefined }] : [])];
  if (all.length === 0) return [];
  const [rows, waiting] = await Promise.all([fromStore(context.store.readGateways()), countWaiting(context)]);
  return all.map(({ name, kind }): GatewayHealth => {
    const { heardAt, health } = rows.find((row) => row.name === name) ?? {};
    const known = { name, kind, waiting: waiting.get(name) ?? 0 };
    if (!heardAt) return { ...known, state: 'neverHeard' };
    if (context.clock.now() - heardAt > SILENCE_MS) return { ...known, state: 'silent', heardAt };
    const { link = 'up', detail, transfers } = JSON.parse(health ?? '{}') as Partial<HealthReport>;
    if (link === 'stopped') return { ...known, state: 'silent', heardAt, detail, transfers };
    return { ...known, state: link === 'up' ? 'up' : 'linkDown', heardAt, detail, transfers };
  });
}
