import { SetAside } from '../../engine/jobs.js';

/** For work that goes on without a record that is set aside, such as an alert or an affiliation to other groups. */
export function unlessDamaged<Value>(work: Promise<Value>): Promise<Value | undefined> {
  return work.catch((error: unknown) => {
    if (error instanceof SetAside) return undefined;
    throw error;
  });
}
