/** What each gateway has been shown, and when it was last heard. It is in the store, so all nodes know the same. */
import { Unavailable } from '../../engine/jobs.js';
import type { GatewayRow } from '../../store/gateways.js';
import type { Context } from '../common/context.js';
import { OTHER_RADIOS } from './radios.js';
import type { HealthReport } from './schemas.js';

/** A gateway's requests are noted this often at most. */
const NOTE_EVERY_MS = 10_000;

export function fromStore<Value>(reading: Promise<Value>): Promise<Value> {
  return reading.catch(() => {
    throw new Unavailable('the store cannot be read');
  });
}

export class Ledger {
  private readonly notedAt = new Map<string, number>();
  private isStoreNew = false;

  constructor(private readonly context: Context) {}

  /** Marks the store as used, so that a copy of it can be told from a new one. */
  async start(): Promise<void> {
    const { store } = this.context;
    this.isStoreNew = (await store.readGateways()).length === 0;
    if (this.isStoreNew) await store.noteGateway({ name: OTHER_RADIOS, shown: 0, radios: '[]' });
  }

  /** Up to this cursor, the gateway has been given every event that is its own. */
  async shownTo(gateway: string): Promise<number> {
    // The one gateway of a store that was never restored may acknowledge what it has not read, as it always could.
    if (this.isStoreNew && this.context.directory.latest.iwf.gateways.length === 0) return Infinity;
    return this.shownIn(await this.rowOf(gateway));
  }

  /** Call it before the events leave. */
  async noteShown(gateway: string, cursor: number): Promise<void> {
    const shown = Math.max(cursor, this.shownIn(await this.rowOf(gateway)));
    await fromStore(
      this.context.store.noteGateway({ name: gateway, shown, radios: JSON.stringify(this.ranges(gateway)) }),
    );
  }

  noteHeard(gateway: string): void {
    const { clock, store } = this.context;
    if (clock.elapsed() - (this.notedAt.get(gateway) ?? -Infinity) < NOTE_EVERY_MS) return;
    this.notedAt.set(gateway, clock.elapsed());
    store.noteGateway({ name: gateway, heardAt: clock.now() }).catch(() => this.notedAt.delete(gateway));
  }

  noteHealth(gateway: string, health: HealthReport): Promise<void> {
    const { clock, store } = this.context;
    return fromStore(store.noteGateway({ name: gateway, heardAt: clock.now(), health: JSON.stringify(health) }));
  }

  private async rowOf(gateway: string): Promise<GatewayRow | undefined> {
    return (await fromStore(this.context.store.readGateways())).find(({ name }) => name === gateway);
  }

  /** The row's `shown`, or 0 if the gateway has since gained radios, whose older events it has not seen. */
  private shownIn(row: GatewayRow | undefined): number {
    if (!row) return 0;
    const [then, now] = [JSON.parse(row.radios) as string[], this.ranges(row.name)];
    const [fewer, more] = row.name === OTHER_RADIOS ? [then, new Set(now)] : [now, new Set(then)];
    return fewer.every((range) => more.has(range)) ? row.shown : 0;
  }

  /** A gateway's own ranges. For `iwf.token`, those that it does not have. */
  private ranges(gateway: string): string[] {
    return this.context.directory.latest.iwf.gateways
      .filter(({ name }) => gateway === OTHER_RADIOS || name === gateway)
      .flatMap(({ radios }) => radios.map(({ ids, from, to }) => [ids, from, to].join(' ')));
  }
}
