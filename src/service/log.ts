import { once } from 'node:events';
import { destination, pino, stdTimeFunctions } from 'pino';
import type { Log } from '../platform/log.js';

/** If nothing reads standard output, further lines are dropped, and the service goes on. */
const LONGEST_BACKLOG_OCTETS = 16 * 1024 * 1024;
const LONGEST_WAIT_AT_EXIT_MS = 1000;

let stamped = { at: 0, text: '' };

/** The lines of one commit share a few milliseconds, and writing a date is slow. */
function timestamp(): string {
  const at = Date.now();
  if (at !== stamped.at) stamped = { at, text: stdTimeFunctions.isoTime() };
  return stamped.text;
}

/** JSON lines on standard output. They are written in the background, so await `written` before an exit. */
export function jsonLog(level: string): { log: Log; written: () => Promise<unknown> } {
  const output = destination({ sync: false, maxLength: LONGEST_BACKLOG_OCTETS });
  // A full disk under the log must not end the service.
  output.on('error', () => undefined);
  // pino's destination measures its whole buffer at every write, so the lines of one turn are written together.
  const lines: string[] = [];
  const flush = (): void => void output.write(lines.splice(0).join(''));
  const write = (line: string): void => {
    if (lines.push(line) === 1) queueMicrotask(flush);
  };
  const formatters = { level: (name: string): object => ({ level: name }) };
  const written = (): Promise<unknown> => {
    flush();
    return once(output, 'drain', { signal: AbortSignal.timeout(LONGEST_WAIT_AT_EXIT_MS) }).catch(() => undefined);
  };
  return { log: pino({ level, base: undefined, timestamp, formatters }, { write }), written };
}
