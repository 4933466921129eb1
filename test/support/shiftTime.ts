import { jest } from '@jest/globals';
import { systemClock } from '../../src/platform/clock.js';
import { cleanUp } from './site.js';

/** Lets time pass for a server in this process. Both clocks move, as the wall clock alone would be a step. */
export function shiftTime(shift: () => number) {
  const now = jest.spyOn(systemClock, 'now').mockImplementation(() => Date.now() + shift());
  const elapsed = jest.spyOn(systemClock, 'elapsed').mockImplementation(() => performance.now() + shift());
  cleanUp(() => [now, elapsed].forEach((spy) => spy.mockRestore()));
}
