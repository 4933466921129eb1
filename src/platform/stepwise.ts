import { setImmediate as nextTurn } from 'node:timers/promises';

/** Long work that yields wherever it may be paused. */
export type Stepwise<Result> = Generator<void, Result>;

const ITEMS_A_STEP = 1000;

export function* eachOf<Item>(items: readonly Item[], work: (item: Item) => void): Stepwise<void> {
  for (let start = 0; start < items.length; start += ITEMS_A_STEP) {
    items.slice(start, start + ITEMS_A_STEP).forEach(work);
    yield;
  }
}

/** Lets requests be served between the steps. */
export async function withPauses<Result>(work: Stepwise<Result>): Promise<Result> {
  for (let step = work.next(); ; step = work.next()) {
    if (step.done) return step.value;
    await nextTurn();
  }
}

export function atOnce<Result>(work: Stepwise<Result>): Result {
  for (let step = work.next(); ; step = work.next()) if (step.done) return step.value;
}
