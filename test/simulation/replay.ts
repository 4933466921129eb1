/** Replay equals the live run: each journal, played as `mcdata replay --verify` does, gives what was stored. */
import { Player } from '../../src/history/replay/player.js';
import { playVerified } from '../../src/history/replay/verify.js';
import type { History } from './facts.js';

export function differenceIn({ key, rows }: History) {
  const player = new Player(key);
  for (const { seq, entry, snapshot } of rows) {
    const difference = playVerified(player, { seq, entry, snapshot: snapshot ?? undefined });
    if (difference) return difference;
  }
  return undefined;
}
