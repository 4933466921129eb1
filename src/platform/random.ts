import { randomUUID } from 'node:crypto';

/** Randomness, passed in so that tests and the simulation can own it. */
export interface Random {
  /** A version 4 UUID: 122 bits that cannot be guessed. */
  uuid(): string;
}

export const systemRandom: Random = { uuid: () => randomUUID() };
