/** One line for each thing that a party does or sees, when it happens. */
import { say } from '../client/output.js';

/** `sip:ana@mcdata.example` is `ana`. */
export const nameOf = (id = 'someone'): string => id.replace(/^sip:|@.*$/g, '');

let firstAt: number | undefined;

export function tell(who: string, what: string): void {
  const now = performance.now();
  const seconds = (now - (firstAt ??= now)) / 1000;
  say(`${seconds.toFixed(1).padStart(5)} s  ${nameOf(who).padEnd(8)} ${what}`);
}

export function paragraph(...lines: string[]): void {
  for (const line of ['', ...lines]) say(line);
}
