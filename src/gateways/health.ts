/** How the gateway is doing, as it tells the server. */
import type { Clock } from '../platform/clock.js';
import type { Log } from '../platform/log.js';
import type { RecordKey } from '../store/store.js';
import { GatewayApi, type HealthReport } from './api.js';
import { pause } from './workers.js';

const LOOK_EVERY_MS = 500;
const TELL_EVERY_MS = 30_000;
const LAST_WORD_MS = 1000;
const LONGEST_DETAIL = 300;

export class Health {
  private link = { isUp: false, detail: 'starting' };
  private readonly unfinished = new Map<RecordKey, number>();

  constructor(private readonly ports: { url: string; token: string; clock: Clock; log: Log; signal: AbortSignal }) {}

  get isLinkUp(): boolean {
    return this.link.isUp;
  }

  noteLink({ isUp, detail }: { isUp: boolean; detail: string }): void {
    if (isUp === this.link.isUp && detail === this.link.detail) return;
    this.link = { isUp, detail };
    this.ports.log[isUp ? 'info' : 'warn']({ detail }, `the link to the radios is ${isUp ? 'up' : 'down'}`);
  }

  noteUnfinished(key: RecordKey, count: number): void {
    if (count > 0) this.unfinished.set(key, count);
    else this.unfinished.delete(key);
  }

  /** Tells each change, and the same again now and then, until the signal is aborted. The feed's reader logs failures. */
  async keepTelling(): Promise<void> {
    const { url, token, clock, signal } = this.ports;
    const api = new GatewayApi({ url, token, signal });
    for (let told = '', toldAt = 0; !signal.aborted; await pause(clock, signal, LOOK_EVERY_MS)) {
      const report = this.report();
      if (JSON.stringify(report) === told && clock.elapsed() - toldAt < TELL_EVERY_MS) continue;
      await api.reportHealth(report).catch(() => undefined);
      [told, toldAt] = [JSON.stringify(report), clock.elapsed()];
    }
    await new GatewayApi({ url, token, signal: AbortSignal.timeout(LAST_WORD_MS) })
      .reportHealth({ ...this.report(), link: 'stopped', detail: 'it was stopped' })
      .catch(() => undefined);
  }

  private report(): HealthReport {
    const { isUp, detail } = this.link;
    const transfers = [...this.unfinished.values()].reduce((sum, count) => sum + count, 0);
    return { link: isUp ? 'up' : 'down', detail: detail.slice(0, LONGEST_DETAIL) || undefined, transfers };
  }
}
