const KIB = 1024;

/** Every bound of the MSRP layer, and what happens past it. */
export const MSRP_LIMITS = {
  /** The start line and all headers of a frame. The connection is closed. */
  headBytes: 16 * KIB,
  /** RFC 4975 7.1.1: a larger chunk would have to be interruptible. Chunks of any size are received. */
  sentChunkBytes: 2 * KIB,
  /** Chunks of one message that await their response. The sender then waits. */
  unansweredChunks: 256,
  /** How far a chunk may lie ahead of what has arrived without a gap. 413. */
  reorderBytes: 1024 * KIB,
  /** Gaps in one message. 413. */
  gaps: 1024,
  /** Messages of one session that are arriving or await their answer. Reading waits; if none is whole, 413. */
  openMessages: 16,
  /** Unsent octets on a connection. It is not read until its peer has caught up. */
  backlogBytes: 4096 * KIB,
  /** Accepted connections. A further one is closed at once. */
  connections: 20_000,
  /** A connection that serves no session for this long is closed. */
  unusedMs: 30_000,
  /** An SDP body. 488. */
  sdpBytes: 32 * KIB,
} as const;
