/** An ad hoc group has one ID, in every 202 and every copy. The other checks then hold it to the same as any group. */
import { wasAccepted, type Evidence } from './evidence.js';

/** Gives each message that formed a group that group's ID. */
export function checkAdHoc(evidence: Evidence) {
  const { facts, tally } = evidence;
  for (const message of facts.messages.filter(({ formsGroup }) => formsGroup)) {
    const { key, answers } = message;
    const ids = new Set([
      ...answers.filter(({ status }) => status < 300).map(({ text }) => /sip:adhoc[^<]+/.exec(text!)?.[0]),
      ...evidence.sent('message', key).map(({ group }) => group),
    ]);
    const isOne = ids.size <= 1 && !ids.has(undefined);
    evidence.demand('an ad hoc group has one ID')(isOne, `${key} went with [${[...ids].join()}]`);
    message.group = [...ids][0] ?? 'a group that was never named';
    const replies = facts.messages.filter((each) => each !== message && each.group === message.group);
    tally.count('ad hoc group formed', wasAccepted(message));
    tally.count('reply to an ad hoc group', replies.filter((each) => !each.formsGroup).some(wasAccepted));
    tally.count(
      'aggregate of an ad hoc group',
      evidence.sent('notifications', key).some(({ signalling }) => signalling.length > 1),
    );
  }
}
