/** Statistics, and the lines that the benchmark prints. */

export function percentile(values: readonly number[], share: number) {
  return Float64Array.from(values).sort()[Math.min(values.length - 1, Math.floor(values.length * share))] ?? NaN;
}

export const median = (values: readonly number[]) => percentile(values, 0.5);

export function figure(value: number) {
  if (Number.isNaN(value)) return 'unknown';
  const decimals = Number.isInteger(value) || Math.abs(value) >= 100 ? 0 : Math.abs(value) >= 10 ? 1 : 2;
  return value.toLocaleString('en', { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

type Target = { atLeast: number } | { atMost: number } | { under: number };

function compare(value: number, target: Target): [words: string, isMet: boolean] {
  if ('atLeast' in target) return [`at least ${target.atLeast.toLocaleString('en')}`, value >= target.atLeast];
  if ('atMost' in target) return [`at most ${target.atMost}`, value <= target.atMost];
  return [`under ${target.under}`, value < target.under];
}

export class Report {
  readonly missed: string[] = [];

  constructor(readonly say: (line: string) => void) {}

  row(what: string, value: number, unit: string, target?: Target) {
    const line = `  ${what.padEnd(62)}${figure(value).padStart(10)} ${unit}`;
    if (!target) return this.say(line.trimEnd());
    const [words, isMet] = compare(value, target);
    if (!isMet) this.missed.push(what);
    this.say(`${line.padEnd(84)}${isMet ? 'met' : 'MISSED'}: ${words}`);
  }
}
