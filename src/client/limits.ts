/** Every bound of the client, and what happens past it. */
export const CLIENT_LIMITS = {
  /** Received messages that are remembered to detect duplicates. The oldest is forgotten. */
  receipts: 10_000,
  /**
   * The same for notifications, of which one message to a large group brings 10,000. At least half this many are
   * remembered.
   */
  notifications: 100_000,
  /** Notifications that the server has not yet taken. New messages get 480. */
  owedNotifications: 1000,
  /** How long a request is tried while the server asks for that with Retry-After. */
  retryMs: 60_000,
  /** How long a notification is tried. A warning is then emitted. */
  owedRetryMs: 600_000,
  /** The longest wait between two tries to register again. */
  registerAgainMs: 15_000,
  /** How long `close` waits for owed notifications, and then for logging off. */
  closeMs: 3000,
  /** From the 200 of a discovery request to the storage's address. */
  discoveryMs: 15_000,
  /** Groups whose storage is remembered. Others are discovered again. */
  storages: 1000,
  /** A transfer in which no octet moves fails. */
  stalledTransferMs: 60_000,
  /** How long a download waits for the server to offer a file by INVITE again. */
  nextOfferMs: 120_000,
  /** Of a refusal's explanation. The rest is not read. */
  refusalOctets: 4096,
  /** Of a saved file's name, which is cut to fit. */
  fileNameOctets: 200,
} as const;
