/** Replay as a library: the octets of an exported file in, its steps out. */
export { replay } from './replay/replay.js';
export type { Replay, ReplayAction, ReplayOptions, ReplayStep } from './replay/replay.js';
export type { PersistedInstance } from './replay/persisted.js';
export type { Difference, MessageSummary } from './story/story.js';
