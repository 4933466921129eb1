/** Whether everyone was reached, going by the notifications alone. */
import type { DispositionNotification } from '../../client/index.js';

type Disposition = DispositionNotification['disposition'];

export type Goal = 'delivered' | 'read' | 'downloaded';
export type Outcome = 'reached' | 'notReached' | 'unknown';

/** Who must report, or how many. Undefined if that is not known. */
export type Expected = readonly string[] | number | undefined;

const MEETS: Record<Goal, Disposition[]> = {
  delivered: ['DELIVERED', 'DELIVERED_AND_READ', 'READ'],
  read: ['READ', 'DELIVERED_AND_READ'],
  downloaded: ['FILE_DOWNLOAD_COMPLETED'],
};

/** Undefined if this recipient has another notification to send. */
function outcomeOf(goal: Goal, disposition: Disposition): Outcome | undefined {
  if (MEETS[goal].includes(disposition)) return 'reached';
  if (disposition === 'UNDELIVERED' || disposition === 'FILE_DOWNLOAD_REQUEST_REJECTED') return 'notReached';
  return disposition === 'DISPOSITION_PREVENTED_BY_SYSTEM' ? 'unknown' : undefined;
}

export interface Result extends Record<Outcome, string[]> {
  outcome: Outcome;
  expected?: number;
}

export class Tally {
  private readonly outcomes = new Map<string, Outcome>();
  private readonly names: Set<string> | undefined;
  private readonly count: number | undefined;

  constructor(
    private readonly goal: Goal,
    expected: Expected,
  ) {
    this.names = typeof expected === 'object' ? new Set(expected) : undefined;
    this.count = typeof expected === 'number' ? expected : this.names?.size;
  }

  /** Every expected recipient has sent a final notification. */
  get isComplete(): boolean {
    return this.count !== undefined && this.outcomes.size >= this.count;
  }

  /** An anonymous notification counts towards an expected number, but not for any expected name. */
  note({ from, disposition }: Pick<DispositionNotification, 'from' | 'disposition'>): void {
    const outcome = outcomeOf(this.goal, disposition);
    const who = from ?? `unnamed member ${this.outcomes.size + 1}`;
    if (!outcome || this.names?.has(who) === false || this.outcomes.get(who) === 'reached') return;
    this.outcomes.set(who, outcome);
  }

  get result(): Result {
    const result: Result = { outcome: 'unknown', expected: this.count, reached: [], notReached: [], unknown: [] };
    for (const who of this.names ?? this.outcomes.keys()) result[this.outcomes.get(who) ?? 'unknown'].push(who);
    if (result.notReached.length > 0) result.outcome = 'notReached';
    else if (this.count && result.reached.length >= this.count) result.outcome = 'reached';
    return result;
  }
}
