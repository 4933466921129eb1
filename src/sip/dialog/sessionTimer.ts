// RFC 4028: how long a session lasts without a refresh, and which side sends that.

import type { Answer, HeaderList, Headers } from '../message/message.js';
import { parseParams } from '../message/syntax.js';

export type Refresher = 'uac' | 'uas';

export interface SessionTimer {
  readonly seconds: number;
  /** By the roles in the transaction that set the timer. */
  readonly refresher: Refresher;
}

export const USUAL_SECONDS = 1800;
const LEAST_SECONDS = 90;

export const secondsIn = (value: string | undefined): number | undefined =>
  Number(/^\d{1,9}/.exec(value ?? '')?.[0]) || undefined;

function refresherIn(headers: Headers): Refresher | undefined {
  const named = parseParams(headers.get('session-expires') ?? '').get('refresher');
  return (['uac', 'uas'] as const).find((each) => each === named?.toLowerCase());
}

const supportsTimer = (headers: Headers): boolean =>
  [...headers.list('supported'), ...headers.list('require')].some((option) => option.toLowerCase() === 'timer');

export const askingFor = (seconds: number, refresher?: Refresher): HeaderList => [
  ['Supported', 'timer'],
  ['Session-Expires', refresher ? `${seconds};refresher=${refresher}` : String(seconds)],
];

export function refusalOfInterval(request: Headers): Answer | undefined {
  const isTooShort = (secondsIn(request.get('session-expires')) ?? LEAST_SECONDS) < LEAST_SECONDS;
  return isTooShort ? { status: 422, headers: [['Min-SE', String(LEAST_SECONDS)]] } : undefined;
}

/** Section 9: what a 2xx grants. `preferred` counts where the caller leaves the choice open. */
export function grant(request: Headers, preferred: Refresher): { timer: SessionTimer; headers: HeaderList } {
  const longest = Math.max(USUAL_SECONDS, secondsIn(request.get('min-se')) ?? 0);
  const seconds = Math.min(secondsIn(request.get('session-expires')) ?? longest, longest);
  const isSupported = supportsTimer(request);
  const refresher = isSupported ? (refresherIn(request) ?? preferred) : 'uas';
  const required: HeaderList = isSupported ? [['Require', 'timer']] : [];
  return { timer: { seconds, refresher }, headers: [...required, ...askingFor(seconds, refresher)] };
}

/** Section 7.2: a caller whose peer knows no timers refreshes by itself. */
export function granted(response: Headers): SessionTimer {
  const seconds = Math.max(LEAST_SECONDS, secondsIn(response.get('session-expires')) ?? USUAL_SECONDS);
  return { seconds, refresher: refresherIn(response) ?? 'uac' };
}

/** Section 10: the side that does not refresh gives up a little before the session expires. */
export const patienceMs = ({ seconds }: SessionTimer): number => 1000 * (seconds - Math.min(32, seconds / 3));
