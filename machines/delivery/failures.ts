/** How a try ended. A timeout reads as 408 and a transport error as 503 (RFC 3261 8.1.3.1). */
export interface TryOutcome {
  status: number;
  retryAfterMs?: number;
}

/** 430 (RFC 5626) and 477 are a core's answers when its connection to the client has gone. */
const PASSING_STATUSES = [408, 430, 477, 480, 500, 502, 503, 504];

/** A failure that another try may mend. */
export const isPassing = ({ status, retryAfterMs }: TryOutcome): boolean =>
  status >= 300 && (PASSING_STATUSES.includes(status) || retryAfterMs !== undefined);

const FIRST_WAIT_MS = 1000;
const LONGEST_WAIT_MS = 60_000;

/** Doubles from a second to a minute. It is up to a quarter less, by `seed`, so that a group's tries do not all come at once. */
export function backOffAfter(failures: number, seed: string): number {
  const spread = 1 - ([...seed].reduce((sum, character) => sum + character.charCodeAt(0), 0) % 64) / 256;
  return Math.round(Math.min(FIRST_WAIT_MS * 2 ** (failures - 1), LONGEST_WAIT_MS) * spread);
}
