import { Gauge, type Registry } from 'prom-client';
import type { Context } from '../roles/common/context.js';
import { gatewayHealth } from '../roles/iwf/health.js';
import type { GatewayHealth } from '../roles/iwf/healthJson.js';

const GAUGES: [name: string, help: string, (gateway: GatewayHealth) => number | undefined][] = [
  ['up', '1 if the gateway is heard from and its link to the radios is up', ({ state }) => Number(state === 'up')],
  ['events', "Events that wait on the gateway's feed", ({ waiting }) => waiting],
  ['transfers', 'Messages that the gateway has taken and not finished with', ({ transfers }) => transfers],
  ['heard_timestamp_seconds', 'When the gateway was last heard from', ({ heardAt }) => heardAt && heardAt / 1000],
];

export function watchGateways(registry: Registry, context: Context): void {
  // The gauges of one scrape share one look at the store.
  let looking: Promise<GatewayHealth[]> | undefined;
  const look = (): Promise<GatewayHealth[]> =>
    (looking ??= gatewayHealth(context)
      .catch(() => [])
      .finally(() => (looking = undefined)));
  for (const [name, help, valueOf] of GAUGES) {
    new Gauge({
      name: `mcdata_gateway_${name}`,
      help,
      labelNames: ['gateway'],
      registers: [registry],
      async collect() {
        const gateways = context.engine.isWell ? await look() : [];
        this.reset();
        for (const each of gateways) {
          const value = valueOf(each);
          if (value !== undefined) this.set({ gateway: each.name }, value);
        }
      },
    });
  }
}
