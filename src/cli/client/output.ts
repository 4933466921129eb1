/** What the client commands print. Every line passes through `printable`. */
import type { DispositionNotification } from '../../client/index.js';
import { printable } from '../../platform/terminal.js';

export const say = (line: string): void => void process.stdout.write(`${printable(line)}\n`);

export const note = (line: string): void => void process.stderr.write(`${printable(line)}\n`);

/** Octets are base64. */
function asJson(fields: object): string {
  return JSON.stringify(fields, function (this: Record<string, unknown>, key, value: unknown) {
    const given = this[key];
    return given instanceof Uint8Array ? Buffer.from(given).toString('base64') : value;
  });
}

/** Prints one event, as a line for a person or as JSON. `printable` uses JSON's escapes, so the JSON stays valid. */
export type Report = (line: string, fields: { type: string; [field: string]: unknown }) => void;

export const reporter =
  (isJson = false): Report =>
  (line, fields) =>
    say(isJson ? asJson(fields) : line);

export const shortId = (id = 'an unnamed member'): string => id.replace(/^sip:/, '');

export const WORDS: Record<DispositionNotification['disposition'], string> = {
  UNDELIVERED: 'not delivered',
  DELIVERED: 'delivered',
  READ: 'read',
  DELIVERED_AND_READ: 'delivered and read',
  DISPOSITION_PREVENTED_BY_SYSTEM: 'its radio system cannot report',
  FILE_DOWNLOAD_REQUEST_ACCEPTED: 'accepted',
  FILE_DOWNLOAD_REQUEST_REJECTED: 'rejected',
  FILE_DOWNLOAD_COMPLETED: 'downloaded',
  FILE_DOWNLOAD_DEFERRED: 'deferred',
};

export function sizeText(octets: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(octets, 1)) / 3), 4);
  return power === 0 ? `${octets} B` : `${(octets / 1000 ** power).toFixed(1)} ${' kMGT'[power]}B`;
}

/** One Ctrl-C arrives twice under npm and npx: from the terminal, and passed on. */
const SAME_SIGNAL_MS = 1000;

/** The first SIGINT or SIGTERM aborts it, and a later one ends the process at once. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  let firstAt: number | undefined;
  const onSignal = (): void => {
    if (performance.now() - (firstAt ??= performance.now()) > SAME_SIGNAL_MS) process.exit(130);
    controller.abort();
  };
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  return controller.signal;
}

export function whenAborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())));
}
