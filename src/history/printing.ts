/** Times and values as the commands print them. Times are in UTC, as in the log. */

function iso(time: number): string | undefined {
  const date = new Date(time);
  return Number.isNaN(date.getTime()) ? undefined : date.toISOString();
}

export const dateTime = (time: number): string => iso(time)?.replace(/T(.{8}).*/, ' $1') ?? 'never';

export const timeOfDay = (time: number): string => iso(time)?.slice(-13, -1) ?? 'never';

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
] as const;

export function span(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  const [name, size] = UNITS.find(([, each]) => ms >= 2 * each) ?? ['s', 1000];
  return `${Number((ms / size).toFixed(1))} ${name}`;
}

export const fromNow = (time: number, now: number): string =>
  time >= now ? `in ${span(time - now)}` : `overdue by ${span(now - time)}`;

/** On one line. Octets are given in hex. */
export function json(value: unknown): string {
  function withHex(this: Record<string, unknown>, key: string, replaced: unknown): unknown {
    const original = this[key];
    return ArrayBuffer.isView(original) ? Buffer.from(original as Uint8Array).toString('hex') : replaced;
  }
  return value === undefined ? '(nothing)' : JSON.stringify(value, withHex);
}
