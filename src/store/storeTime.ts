/** The time by which stored timers run: the wall clock without its steps. See "When the clock steps" in reliability.md. */
import type { Clock } from '../platform/clock.js';
import type { Log } from '../platform/log.js';

/** A step that has lasted this long is accepted. */
const STEP_LASTS_MS = 5 * 60_000;
/** Less than this is drift, or the error of a reading. */
const SMALLEST_STEP_MS = 1000;
/** Stored deadlines cannot go back with the clock, so time runs slower by this share until the clock has caught up. */
const SLOWING = 0.01;

/** How far the store's time is ahead of the wall clock since its last step, and when by that clock the step is accepted. */
export interface Correction {
  aheadMs: number;
  acceptAt: number;
}

export const NO_CORRECTION: Correction = { aheadMs: 0, acceptAt: 0 };

export class StoreTime {
  /** The store's time less the wall clock, at the last reading. */
  private offsetMs = 0;
  /** The wall clock less the elapsed time, which only a step changes. */
  private origin?: { at: number; errorMs: number };
  private isWaiting = false;

  constructor(
    private readonly log: Log,
    public correction = NO_CORRECTION,
  ) {}

  /** Never negative: what is due by the wall clock is due once a step ahead is accepted. */
  get aheadMs(): number {
    return Math.max(0, this.offsetMs);
  }

  /** The store's time by this process's own clock. */
  read(clock: Clock): number {
    const before = clock.elapsed();
    return this.at(clock.now(), before, clock.elapsed());
  }

  /** The store's time for a reading of the wall clock that was made between two readings of `Clock.elapsed`. */
  at(wall: number, before: number, after = before): number {
    const seen = { at: wall - (before + after) / 2, errorMs: (after - before) / 2 };
    const known = this.origin ?? seen;
    const stepMs = Math.round(seen.at - known.at);
    const isStep = Math.abs(stepMs) > SMALLEST_STEP_MS + seen.errorMs + known.errorMs;
    if (isStep || seen.errorMs <= Math.max(known.errorMs, SMALLEST_STEP_MS / 10)) this.origin = seen;
    if (isStep) this.leaveOut(stepMs, wall);

    if (this.isWaiting && wall >= this.correction.acceptAt) {
      this.isWaiting = false;
      this.log.warn({ stepMs: -this.correction.aheadMs }, 'the step of the clock has lasted, and is accepted');
    }
    this.offsetMs = this.aheadAt(wall);
    return Math.floor(wall + this.offsetMs);
  }

  private leaveOut(stepMs: number, wall: number): void {
    const aheadMs = this.offsetMs - stepMs;
    this.isWaiting = Math.abs(aheadMs) > SMALLEST_STEP_MS;
    this.correction = this.isWaiting ? { aheadMs, acceptAt: Math.floor(wall) + STEP_LASTS_MS } : NO_CORRECTION;
    this.log.warn(
      { stepMs, aheadMs: this.correction.aheadMs },
      `the clock stepped ${stepMs > 0 ? 'ahead' : 'back'}; timers run their length`,
    );
  }

  private aheadAt(wall: number): number {
    const { aheadMs, acceptAt } = this.correction;
    return wall < acceptAt ? aheadMs : Math.max(0, aheadMs - Math.floor((wall - acceptAt) * SLOWING));
  }
}
