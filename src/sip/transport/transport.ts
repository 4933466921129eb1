import type { Cancel } from '../../platform/clock.js';
import type { Hop, Listener, TransportName } from './hop.js';

/** Where a message really came from. */
export interface Source {
  readonly transport: TransportName;
  readonly address: string;
  readonly port: number;
  /** The peer showed a TLS certificate that the configured authority signed. */
  readonly certified: boolean;
  /** The SIP domains that such a certificate names, in lower case. */
  readonly names?: readonly string[];
}

export interface Destination extends Hop {
  readonly transport: TransportName;
}

/** Sends to the source's address: on its connection while that is open, otherwise to `port`. */
export type Reply = (bytes: Buffer, port: number) => void;

/** Takes one datagram, or one message of a stream. */
export type Receiver = (bytes: Buffer, source: Source, reply: Reply) => void;

/** `couldNotConnect` says that no connection came about, so that UDP may be tried instead. */
export type OnFailure = (reason: string, couldNotConnect?: boolean) => void;

/** What a transaction knows that helps to choose a path. */
export interface Attempt {
  /** UDP would do instead, so a connection is not worth a long wait. */
  readonly mayUseUdp?: boolean;
  /** How often the request has been sent over UDP without any response. */
  readonly unanswered?: number;
  /** Nothing answers it, so the silence that follows says nothing of the hop. */
  readonly isAck?: boolean;
}

/** Moves octets, and knows nothing of transactions. */
export interface Transport {
  /** Resolves to the listeners as they were bound. */
  start(receive: Receiver): Promise<Listener[]>;
  /**
   * Never throws. `onFailure` is called at most once, and possibly at once, if the octets cannot be sent or their
   * connection breaks. The caller cancels what is returned, if anything is, when it no longer awaits an answer.
   */
  send(bytes: Buffer, destination: Destination, onFailure: OnFailure, attempt?: Attempt): Cancel | undefined;
  close(): Promise<void>;
}
