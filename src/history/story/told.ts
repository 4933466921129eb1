/**
 * A record and a step as history needs them, whether today's machines produced them or they were read from the journal.
 */
import type { Request } from '../../../machines/vocabulary/requests.js';
import type { RecordState } from '../../engine/record.js';
import type { Snapshot } from '../../engine/statechart.js';
import type { Send, Step } from '../../engine/step.js';

export type ToldInstance = Pick<Snapshot, 'status' | 'value' | 'context'>;

export interface ToldRecord extends Pick<RecordState, 'machines' | 'seq' | 'timers'> {
  instances: Map<string, ToldInstance>;
}

/** For most requests the journal records only the kind. */
export type ToldRequest = Request | { kind: Request['kind']; isBare: true };

export type ToldSend = Pick<Send, 'to' | 'attempt'> & { request: ToldRequest };

export interface ToldStep extends Omit<Step, 'instances' | 'sends'> {
  instances: Map<string, ToldInstance>;
  sends: ToldSend[];
  /** Requests to several parties, whom the journal counts and does not name. */
  unnamedSends?: { kind: Request['kind']; count: number }[];
  /** It was read from the journal, and not run through today's machines. */
  isFromJournal?: true;
}
