/** Follows SDS whose order matters, from their sender to the far side. */
import type { Fields } from './requests.js';

export class Arrivals {
  count = 0;
  /** Those that came after a later one from the same sender. A repeat does not count. */
  overtaken = 0;
  lastAt = NaN;
  private readonly awaited = new Map<number, string>();
  private readonly latest = new Map<string, number>();

  expect<Given extends Fields>(fields: Given) {
    this.awaited.set(fields.serial, `${fields.from} ${fields.to}`);
    return fields;
  }

  see(serial = -1) {
    const pair = this.awaited.get(serial);
    if (pair === undefined) return undefined;
    this.awaited.delete(serial);
    this.count++;
    this.lastAt = performance.now();
    if (serial < (this.latest.get(pair) ?? 0)) this.overtaken++;
    else this.latest.set(pair, serial);
    return undefined;
  }
}
