import type { Cancel, Clock } from '../../platform/clock.js';
import { URGENT, type Carrier, type Outcome, type Owed } from './owed.js';

/** A younger request may simply not have been answered yet. */
const YOUNG_MS = 400;
/** An older one is taken for lost. A handset that must be paged can need a few seconds. */
const STALE_MS = 4000;

/** One try that is under way. It starts again if its recipient turns up while it has no answer. */
export class Flight {
  /** The notice that its row is withdrawn, which waits until this try has been heard out. */
  withdrawal: Owed | undefined;
  private readonly sentAt: number;
  private again: 'repeat' | 'renew' | undefined;
  private wasHurried = false;
  private cancelRenewal: Cancel | undefined;

  constructor(
    readonly owed: Owed,
    private readonly carrier: Carrier,
    private readonly clock: Clock,
  ) {
    this.sentAt = clock.elapsed();
  }

  /**
   * An alert's notice is not stopped when it is recalled. A SIP core would go on repeating it, and the member could
   * take it after the news that follows it.
   */
  get isHeardOut(): boolean {
    return this.owed.lane.includes(URGENT);
  }

  async run(): Promise<Outcome> {
    const { owed } = this;
    try {
      for (;;) {
        const outcome = await this.carrier.carry(owed.item);
        if (!this.again || outcome.status < 300 || owed.isRecalled) return outcome;
        if (this.again === 'renew') owed.item = { ...owed.item, attempt: owed.item.attempt + 1 };
        this.again = undefined;
      }
    } finally {
      this.cancelRenewal?.();
    }
  }

  /**
   * Repeats the same transaction at once, which a recipient who has it absorbs. If that too goes unanswered, a new one
   * follows, because a SIP core may still be trying the recipient's old address.
   */
  hurry(): void {
    const age = this.clock.elapsed() - this.sentAt;
    if (this.wasHurried || age < YOUNG_MS) return;
    this.wasHurried = true;
    if (age >= STALE_MS) return this.restart('renew');
    this.restart('repeat');
    this.cancelRenewal = this.clock.after(STALE_MS - age, () => this.restart('renew'));
  }

  recall(): void {
    if (!this.isHeardOut) this.carrier.abandon?.(this.owed.item);
  }

  private restart(how: 'repeat' | 'renew'): void {
    if (this.owed.isRecalled) return;
    this.again = how;
    this.carrier.abandon?.(this.owed.item);
  }
}
