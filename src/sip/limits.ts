const KIB = 1024;

/** Every bound of the SIP layer, and what happens past it. */
export const SIP_LIMITS = {
  /** Head and body together. 513, and a connection is then closed. */
  messageBytes: 256 * KIB,
  /** The start line and all headers. 513. */
  headBytes: 32 * KIB,
  /** Header lines of a message or of one body part. 513. */
  headers: 256,
  /** Parts of a multipart body, nested ones included. 413. */
  parts: 1024,
  /** Multipart bodies inside each other. 413. */
  multipartDepth: 4,
  /** RFC 2046 allows 70. 400. */
  boundaryLength: 200,
  /** What UDP can carry. A larger request ends as a transport error. */
  datagramBytes: 65_507,
  /** Datagrams that the kernel has not yet taken. Further ones are dropped, and retransmission makes up for them. */
  datagramBacklogBytes: 8192 * KIB,
  /** Accepted TCP and TLS connections. A further one is closed at once. */
  incomingConnections: 2048,
  /** So that one host cannot take them all. */
  connectionsPerAddress: 256,
  /** Connections to next hops. The oldest that awaits no answer is closed; if there is none, a transport error. */
  outgoingConnections: 1024,
  /** To connect, or to finish a TLS handshake. */
  connectMs: 10_000,
  /** To connect for a request that UDP can carry too. It goes by UDP, as do later ones until a connection comes about. */
  optionalConnectMs: 1500,
  /** Next hops whose addresses, and whose lack of TCP, are remembered. The least recently used is forgotten. */
  rememberedHops: 4096,
  /** From the first octet of a message to its last. The connection is closed. */
  slowMessageMs: 30_000,
  /** Without a message or a keep-alive. The connection is closed. */
  idleMs: 600_000,
  /** Without an octet back after a request. The connection is closed, so that the next request makes a new one. */
  silentHopMs: 60_000,
  /** Unsent octets on a connection, above which a request ends as a transport error. */
  requestBacklogBytes: 4096 * KIB,
  /** Octets of answers that a peer leaves unread. Its requests are not read until it has caught up. */
  answerBacklogBytes: 1024 * KIB,
  /** Requests that are being handled. 500 with Retry-After. */
  openServerTransactions: 20_000,
  /** Answers kept for retransmitted requests. The oldest is forgotten, and its request would be handled again. */
  completedServerTransactions: 200_000,
  /** Requests that await an answer. A further one ends as a transport error. */
  clientTransactions: 50_000,
} as const;
