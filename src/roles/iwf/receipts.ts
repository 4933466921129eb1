import type { MachineName } from '../../../machines/index.js';
import type { Refusal } from '../../../machines/vocabulary/refusals.js';
import { Unavailable } from '../../engine/jobs.js';
import type { RecordView } from '../../engine/record.js';
import { messageKey } from '../../procedures/keys.js';
import type { About } from '../common/refusals.js';
import type { Context } from '../common/context.js';
import { GatewayError } from './errors.js';
import type { Ids, Receipt } from './schemas.js';
import { Watch } from './watch.js';

/** The `patience` timer of `iwfSubmission` ends a wait long before this, unless timers are not firing. */
const LONGEST_WAIT_MS = 30_000;

export function receiptOf(
  ids: Ids,
  { status: sipStatus, reason: warning }: { status: number; reason?: string },
): Receipt {
  return sipStatus < 300
    ? { ...ids, outcome: 'accepted', sipStatus }
    : { ...ids, outcome: 'refused', sipStatus, warning };
}

/** What the gateway is told of a request that it made for a radio. */
export class Receipts {
  private readonly watch: Watch;

  constructor(private readonly context: Context) {
    this.watch = new Watch(context.clock);
    context.engine.on('step', ({ key }) => this.watch.wake(key));
  }

  refuse(refusal: Refusal, machine: MachineName, about: About & Ids): Receipt {
    this.context.refusals.refuse(refusal, { machine, ...about });
    const { conversationId, messageId } = about;
    const { status: sipStatus, text: warning, retryAfter } = refusal;
    return { conversationId, messageId, outcome: 'refused', sipStatus, warning, retryAfter };
  }

  /** The machine says when the wait is over, so an answer is either in this receipt or on the feed. */
  async answerTo(ids: Ids, qualifier?: string): Promise<Receipt> {
    const key = messageKey(ids);
    const receiptIn = (record: RecordView): Receipt | undefined => {
      const submission = record.find('iwfSubmission', qualifier);
      if (submission?.matches({ submitted: 'pending' })) return { ...ids, outcome: 'pending' };
      const answer = submission?.context.answer;
      return answer && receiptOf(ids, answer);
    };
    try {
      const receipt = await this.watch.until(key, () => this.context.engine.read(key, receiptIn), LONGEST_WAIT_MS);
      if (receipt) return receipt;
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
    }
    throw new GatewayError('answerUnknown', 'it is stored; repeat it with these IDs to learn its answer', ids);
  }
}
