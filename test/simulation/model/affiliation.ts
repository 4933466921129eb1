/** A change of affiliation that was answered 200 holds for every later message, and one not yet asked for, for none. */
import { HARBOUR, ROAMER } from '../cast.js';
import { wasRefused, type Evidence } from './evidence.js';
import { wasTaken } from './messages.js';

/** Takes the roamer off the recipients of each message that rightly went without it. */
export function checkAffiliation(evidence: Evidence) {
  const { move, messages } = evidence.facts;
  if (!move) return;
  evidence.demand('a good request is not refused')(!wasRefused(move), 'the change of affiliation');
  const demand = evidence.demand('a message goes to those who are affiliated');
  const movedAt = move.answers.find(({ status }) => status === 200)?.at ?? Infinity;
  for (const message of messages.filter((each) => each.group === HARBOUR && wasTaken(evidence, each))) {
    const { key, at } = message;
    const isIn =
      evidence.sent('message', key, ROAMER).length + evidence.failed('message', key, ROAMER).length > 0 ||
      // A request for a file that expires first is withdrawn, and may never have left.
      evidence.entriesOf(key).some(({ event }) => event.type === 'send.withdrawn' && event.to === ROAMER);
    const what = `${key} went ${isIn ? 'to' : 'without'} ${ROAMER}`;
    evidence.tally.count(move.joins ? 'message after a user joined' : 'message after a user left', at >= movedAt);
    demand(at < movedAt || isIn === move.joins, `${what} after the change`);
    demand(evidence.storedAt(key)! >= move.at || isIn !== move.joins, `${what} before the change`);
    if (!isIn) message.recipients = message.recipients.filter((id) => id !== ROAMER);
  }
}
