/**
 * What stands between the gateway and a radio protocol. A driver translates, and keeps nothing that must outlive it:
 * references, parts, repeats, retries and reports are remembered by the gateway's machines, on disk.
 */
import type { RadioOutcome } from '../../machines/gateway/radioSubmission.js';
import type { Position } from '../codec/binary/location.js';
import type { Clock } from '../platform/clock.js';
import type { Log } from '../platform/log.js';
import type { Random } from '../platform/random.js';

export type { Position };

/** What can go to a radio. It reports only on a text. */
export type Content =
  /** `isUrgent` asks the radio to show it at once. */
  { type: 'text'; text: string; isUrgent?: boolean } | { type: 'status'; status: number };

/** The reports that a sender asks for. */
export interface Wanted {
  received: boolean;
  read: boolean;
}

/** One part of a message, on its way to a radio or a talkgroup. */
export interface Transmission {
  to: number;
  isGroup: boolean;
  /** As `encode` made it. */
  part: Uint8Array;
  /** On disk before this is transmitted, and the same in every repeat. A report names it. */
  reference: number;
  /** Nothing, for a talkgroup. */
  wants: Wanted;
}

/** `sent` says only that it left. `later` is tried again, after a wait that grows; `failed` is final. */
export type Sent = { outcome: 'sent' } | { outcome: 'later' | 'failed'; cause: string };

/** A message from a radio, or one part of a long text. */
export interface Arrival {
  from: number;
  /** Absent when it was addressed to the gateway's own radio. */
  talkgroup?: number;
  /** An emergency may be given each time that the radio repeats it. */
  content: Content | { type: 'position'; position: Position } | { type: 'emergency'; position?: Position };
  /** The sender's number for it. The same sender, reference and content within a minute or so is a repeat. */
  reference?: number;
  /** The parts of one text share `set`. `index` counts from 1. */
  part?: { set: number; index: number; total: number };
  wants?: Wanted;
  /** Whatever else a report must repeat, such as the protocol identifier. It comes back in `Report`. */
  echo?: number;
}

/** What became of an arrival: it was received or read, or why it was not. */
export type Outcome = RadioOutcome;

/** For a radio that asked. Each part of a long text gets its own. */
export interface Report {
  to: number;
  reference: number;
  echo?: number;
  outcome: Outcome;
}

export interface Traits {
  /** References count from 0 to one below this. */
  references: number;
  reportsReading: boolean;
  /** Set if a part is repeated until the radio reports it: the first wait, which doubles. Otherwise silence means sent. */
  repeatAfterMs?: number;
  /** Whether a radio is told `received` when the server has its text, or when the recipient has. */
  confirmsAt: 'accepted' | 'delivered';
}

export interface Driver {
  readonly traits: Traits;
  /** Returns at once if the radio is absent, and keeps trying. It rejects only for a fault that waiting cannot mend. */
  start(): Promise<void>;
  /** Transmissions under way end as `later`. */
  stop(): Promise<void>;
  /**
   * The parts that carry this content whole, or undefined if the protocol cannot. `set`, from 0 to 255, differs from
   * one message to the next. No I/O.
   */
  encode(content: Content, set: number): Uint8Array[] | undefined;
  /** Called only while the link is up, once at a time for each radio but for several radios at once. Never rejects. */
  transmit(transmission: Transmission): Promise<Sent>;
  /** Likewise. */
  report(report: Report): Promise<Sent>;
}

/** What a driver is given. No method rejects. */
export interface DriverHost {
  readonly clock: Clock;
  readonly random: Random;
  readonly log: Log;
  /** Resolves to true once it is on disk. The gateway reports to the radio, through `Driver.report`. */
  received(arrival: Arrival): Promise<boolean>;
  /** A radio's report on a part that it was sent. Resolves once that is on disk. */
  reported(report: {
    from: number;
    reference: number;
    outcome: 'received' | 'read' | 'failed';
    cause?: string;
  }): Promise<void>;
  /** A radio has registered, so what waits for it goes now. A message from it counts as that too. */
  radioIsBack(radio: number): void;
  /** The link starts as down. `detail` is shown to the operator: the cause, or what is attached. */
  linkChanged(link: { isUp: boolean; detail: string }): void;
}
