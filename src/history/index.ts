/** Replay as a library: the octets of an exported file in, its steps out. */
export { replay } from './replay.js';
export type { Replay, ReplayAction, ReplayOptions, ReplayStep } from './replay.js';
export type { MessageSummary } from './story.js';
export type { Difference } from './verify.js';
