/** No file goes while it is held, none stays for ever, and its expiry is told to exactly those who lack it. */
import type { Message } from '../facts.js';
import { wasReached, wasRefused, type Evidence } from './evidence.js';
import { wasTaken } from './messages.js';

const HELD = 'no file goes while it is held';
const EXPIRY = 'expiry is told to those without the file';

export function checkFiles(evidence: Evidence) {
  const { facts, tally } = evidence;
  for (const [id, { at, isAccepted, removedAt }] of facts.files) {
    evidence.demand('no file is left behind')(removedAt !== undefined, id);
    if (!isAccepted) continue;
    const offers = facts.messages.filter(({ file }) => file === id);
    const holders = offers.filter(({ key }) => evidence.storedAt(key) !== undefined);
    tally.count('file held by two requests', holders.length > 1);
    tally.count('file never offered', holders.length === 0);
    const unusedUntil = at + facts.settings.timers.unusedFile;
    evidence.demand(HELD)(holders.length > 0 || (removedAt ?? Infinity) >= unusedUntil, `${id} went before its time`);
    for (const offer of offers) {
      if (wasTaken(evidence, offer)) checkOffer(evidence, offer, removedAt ?? Infinity);
      else if (wasRefused(offer)) {
        const mayBeGone = holders.length > 0 || offer.answers.at(-1)!.at >= unusedUntil;
        evidence.demand('a good request is not refused')(mayBeGone, `the offer ${offer.key} of ${id}`);
      }
    }
  }
}

function checkOffer(evidence: Evidence, { key, file, recipients }: Message, removedAt: number) {
  const { facts, tally } = evidence;
  const expiresAt = evidence.storedAt(key)! + facts.settings.timers.TDC2;
  const said = (to: string, says: string) => evidence.noticesOf(key, to).filter((each) => each.says.endsWith(says));
  const rejectedAt = Math.max(...recipients.map((to) => said(to, 'REJECTED')[0]?.at ?? Infinity));
  const heldUntil = Math.min(expiresAt, rejectedAt);
  tally.count('file rejected by all', removedAt < expiresAt);
  evidence.demand(HELD)(removedAt >= heldUntil, `${file} went ${heldUntil - removedAt} ms before ${key} let it go`);

  const demand = evidence.demand(EXPIRY);
  const offersOfFile = facts.messages.filter((each) => each.file === file).map((each) => each.key);
  demand(
    evidence.sent('fileExpired', key).every(({ to }) => recipients.includes(to)),
    `a stranger was told of ${key}`,
  );
  for (const to of recipients) {
    const told = evidence.sent('fileExpired', key, to);
    const downloads = facts.downloads.filter((each) => offersOfFile.includes(each.key) && each.by === to);
    const inTime = downloads.filter((each) => each.key === key && (each.endedAt ?? Infinity) < heldUntil);
    const whole = inTime.filter(({ outcome }) => outcome === 'whole');
    tally.count('file downloaded', whole.length);
    tally.count('file expiry told', told.length);
    evidence.demand(HELD)(
      inTime.every(({ outcome = 'whole' }) => outcome === 'whole'),
      `${to} could not get ${file}`,
    );
    evidence.demand('no timer fires early')(
      told.every(({ at }) => at >= expiresAt),
      `${key} expired before TDC2`,
    );

    const completions = said(to, 'COMPLETED');
    const surelyHasIt =
      completions.some(({ answers }) => answers.some(({ status, at }) => status < 300 && at < expiresAt)) ||
      whole.some(({ at, endedAt }) => !evidence.wasTroubled(at, endedAt!));
    demand(told.length <= (surelyHasIt ? 0 : 1), `${to} was told ${told.length} times of ${key}`);
    const gotRequest = evidence.sent('message', key, to).some(wasReached);
    demand(gotRequest || told.length === 0, `${to} was told of ${key}, and never got its request`);
    // The server may not know that it arrived.
    if (evidence.withdrawnAt('message', key, to) ?? evidence.failed('message', key, to)[0]) continue;
    if (rejectedAt < Infinity || completions.length + downloads.length > 0) continue;
    demand(told.some(wasReached) || evidence.failed('fileExpired', key, to).length > 0, `${to} was not told of ${key}`);
  }
}
