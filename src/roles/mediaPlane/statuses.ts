/** Between the SIP answers of the functions and the statuses of MSRP, which has few. */
import { isPassing } from '../../../machines/delivery/failures.js';
import { SetAside, Unavailable } from '../../engine/jobs.js';
import { brokenOff, OK, type Verdict } from '../../msrp/verdict.js';
import type { Answer } from '../../sip/message/message.js';
import { warningHeader } from '../../wire/headers.js';
import type { Context } from '../common/context.js';
import { outcomeOf } from '../common/outgoing.js';
import { Refused } from '../mediaStorage/refused.js';

/** The session or its connection has gone, or the peer asks for another try. */
const PASSING = [408, 481, 506];

/** 408 says that another try may mend it. The comment is the text of the Warning. */
export function verdictOf(answer: Answer): Verdict {
  if (answer.status < 300) return OK;
  const outcome = outcomeOf(answer);
  return { status: isPassing(outcome) ? 408 : 403, comment: outcome.reason };
}

/** Throws again what it does not know. */
export function verdictOfError(error: unknown): Verdict {
  if (error instanceof Unavailable || error instanceof SetAside) return brokenOff(error.message);
  if (!(error instanceof Refused)) throw error;
  const status = [413, 507].includes(error.status) ? 413 : isPassing(error) ? 408 : 403;
  return { status, comment: error.message };
}

export function answerOfVerdict({ settings }: Context, { status, comment }: Verdict): Answer {
  if (status === 200) return { status };
  return {
    status: PASSING.includes(status) ? 408 : 403,
    headers: [warningHeader(settings.domain, comment || `MSRP ${status}`)],
  };
}
