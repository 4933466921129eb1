/** Follows each recipient through a message's steps, to say in plain words why one has not confirmed. */
import type { SendFailed } from '../../machines/deliveryRetry.js';
import { isLastWord, type Disposition, type Message } from '../../machines/vocabulary/message.js';
import type { Request } from '../../machines/vocabulary/requests.js';
import type { RecordState } from '../engine/record.js';
import { machineOf, stateOf, timerName } from '../engine/statechart.js';
import type { Step } from '../engine/step.js';
import { failureOf, partyOf } from './changes.js';
import { endingOf, factsOf } from './facts.js';
import type { RecipientState, Standing } from './story.js';
import { statusText } from './wording.js';

interface Trail extends Omit<RecipientState, 'standing' | 'text' | 'dispositions'> {
  dispositions: { disposition: Disposition; at: number }[];
  reason?: string;
  /** A try is under way. */
  isOwed?: boolean;
  /** It was sent again after its last notification. */
  isRedelivered?: boolean;
  hasDownloaded?: boolean;
  hasMissedFile?: boolean;
  /** What a machine that serves this one recipient says, until the recipient reports. */
  remark?: Verdict;
  /** Set while its notification has not got through to the sender. */
  setback?: Verdict;
}

type Verdict = readonly [Standing, string];

/** By `<machine> <state>`, for the machines that serve one recipient. */
const REMARKS = new Map<string, Verdict>([
  ['sdsRedelivery keepingCopy', ['waiting', 'passed on to the user, no notification yet']],
  ['iwfDelivery received.offered', ['sending', "on the gateway's feed, not taken yet"]],
  ['iwfDelivery received.remembered.awaitingDisposition', ['waiting', 'taken by the gateway, no notification yet']],
  ['iwfDelivery received.remembered.settled', ['done', 'taken by the gateway']],
  ['iwfDelivery received.remembered.notTaken', ['failed', 'the gateway did not take it']],
  ['iwfDelivery received.remembered.tooLong', ['failed', 'the text is too long for the radio system']],
]);

const spoken = (disposition: Disposition): string => disposition.replace(/^FILE_DOWNLOAD_(REQUEST_)?/, '');

function failure({ status, reason }: Trail, tries: number): string {
  return `not reached: ${statusText(status, reason)} after ${tries} ${tries === 1 ? 'try' : 'tries'}`;
}

function ofReports(trail: Trail, message: Message | undefined): Verdict | undefined {
  const said = trail.dispositions.map(({ disposition }) => disposition).filter((each) => each !== 'UNDELIVERED');
  const words = `reported ${said.map(spoken).join(', then ')}`;
  if (said.includes('FILE_DOWNLOAD_COMPLETED') || said.at(-1) === 'FILE_DOWNLOAD_REQUEST_REJECTED')
    return ['done', words];
  if (trail.hasDownloaded)
    return ['done', said.length > 0 ? `${words}, and downloaded the file` : 'downloaded the file'];
  if (said.length === 0) return undefined;
  if (message?.service === 'fd') {
    return trail.hasMissedFile
      ? ['failed', `${words}, but the file expired before a download`]
      : ['waiting', `${words}, no download yet`];
  }
  if (said.includes('DISPOSITION_PREVENTED_BY_SYSTEM')) return ['done', `${words}: its system cannot confirm`];
  const isSettled = said.some((each) => isLastWord(message?.dispositionRequest, each));
  return isSettled ? ['done', words] : ['waiting', `${words}, no READ yet`];
}

function ofDelivery(trail: Trail, message: Message | undefined): Verdict {
  const { tries, status = 0, isOwed, nextTryAt, isRedelivered } = trail;
  const hasFailed = status >= 300;
  const isUndelivered = trail.dispositions.length > 0;
  if (isOwed && hasFailed) return ['retrying', `${failure(trail, tries - 1)}, try ${tries} is under way`];
  if (hasFailed)
    return nextTryAt ? ['retrying', failure(trail, tries)] : ['failed', `${failure(trail, tries)}, given up`];
  if (trail.remark?.[0] === 'failed') return trail.remark;
  if (isUndelivered && nextTryAt) return ['retrying', 'reported UNDELIVERED'];
  if (isUndelivered && !isRedelivered) return ['failed', 'reported UNDELIVERED'];
  if (isUndelivered) return ['waiting', 'sent again after UNDELIVERED, no notification yet'];
  if (isOwed) return ['sending', 'sent, no answer yet'];
  if (trail.remark) return trail.remark;
  if (trail.hasMissedFile) return ['failed', 'reached, but the file expired before a download'];
  if (message?.service === 'fd') return ['waiting', 'reached, no notification or download yet'];
  return message?.dispositionRequest
    ? ['waiting', 'reached, no notification yet']
    : ['done', 'reached; the sender asked for no notification'];
}

function verdictOn(trail: Trail, message: Message | undefined): Verdict {
  const verdict = ofReports(trail, message) ?? ofDelivery(trail, message);
  if (!trail.setback) return verdict;
  return [verdict[0] === 'failed' ? 'failed' : trail.setback[0], `${verdict[1]}; ${trail.setback[1]}`];
}

/** What the state of a `deliveryRetry` means for the notifications that it carries. */
function setbackOf(state: string, { status, reason, delivery }: SendFailed): Verdict | undefined {
  if (state === 'reached') return undefined;
  const whom = delivery.request.kind === 'report' ? 'the controlling function' : 'the sender';
  return state === 'abandoned'
    ? ['failed', `${whom} was never told: ${statusText(status, reason)}`]
    : ['retrying', `${whom} has not been told yet: ${statusText(status, reason)}`];
}

export class Recipients {
  /** From the first event that names it. */
  message: Message | undefined;
  private readonly trails = new Map<string, Trail>();
  private changed = new Set<string>();
  private at = 0;

  get size(): number {
    return this.trails.size;
  }

  has(id: string): boolean {
    return this.trails.has(id);
  }

  ids(): Iterable<string> {
    return this.trails.keys();
  }

  stateOf(id: string): RecipientState | undefined {
    const trail = this.trails.get(id);
    if (!trail) return undefined;
    const [standing, text] = verdictOn(trail, this.message);
    const { since, status, tries, reachedAt, dispositions } = trail;
    const nextTryAt = standing === 'retrying' ? trail.nextTryAt : undefined;
    return { id, standing, text, since, status, tries, reachedAt, nextTryAt, dispositions };
  }

  /** Gives those whom the step changed. */
  follow(before: RecordState, taken: Step): Set<string> {
    this.changed = new Set();
    this.at = taken.at;
    this.message ??= factsOf(taken).message;
    this.followInstances(taken);
    this.followEvent(taken);
    this.followTimers(before, taken);
    this.followSends(taken);
    return this.changed;
  }

  private followInstances({ instances }: Step): void {
    for (const [instance, snapshot] of instances) {
      const remark = REMARKS.get(`${machineOf(instance)} ${stateOf(snapshot)}`);
      const id = partyOf(instance, snapshot);
      if (remark && id !== undefined) this.amend(id, () => ({ remark }), true);
      const failure = failureOf(instance, snapshot);
      if (failure) this.setBack(failure.delivery.request, setbackOf(stateOf(snapshot), failure));
    }
  }

  private setBack(request: Request, setback: Verdict | undefined): void {
    const reports = request.kind === 'report' ? [request.report] : 'reports' in request ? request.reports : [];
    for (const { from } of reports) {
      if (this.trails.get(from)?.setback?.[1] !== setback?.[1]) this.amend(from, () => ({ setback }));
    }
  }

  private followEvent(taken: Step): void {
    const facts = factsOf(taken);
    const { at } = taken;
    const ending = endingOf(facts);
    if (ending?.kind === 'message') {
      const { to, status, reason } = ending;
      this.amend(to, ({ reachedAt }) => ({
        ...{ status, reason, isOwed: false },
        reachedAt: reachedAt ?? (status < 300 ? at : undefined),
      }));
    } else if (facts.report) {
      const { from, disposition } = facts.report;
      // One notification can pass the participating and then the controlling function of this server.
      this.amend(from, ({ dispositions, isRedelivered }) => ({
        isRedelivered: false,
        dispositions:
          dispositions.at(-1)?.disposition === disposition && !isRedelivered
            ? dispositions
            : [...dispositions, { disposition, at }],
      }));
    } else if (facts.type === 'file.downloaded') {
      this.amend(facts.by, () => ({ hasDownloaded: true }));
    } else if (facts.type === 'ue.notReached') {
      const remark = ['failed', 'not reached; the controlling function was told'] as const;
      this.amend(partyOf(taken.input.instance, undefined), () => ({ remark }));
    }
  }

  private followTimers(before: RecordState, { timers, instances }: Step): void {
    for (const [key, started] of timers) {
      const timer = started ?? before.timers.get(key);
      if (!timer) continue;
      const owner = instances.get(timer.instance) ?? before.instances.get(timer.instance);
      const name = timerName(timer.id);
      const isRetry = name === 'backOff' && failureOf(timer.instance, owner)?.delivery.request.kind === 'message';
      if (isRetry || name === 'TDP1') this.amend(partyOf(timer.instance, owner), () => ({ nextTryAt: started?.dueAt }));
    }
  }

  private followSends({ sends }: Step): void {
    for (const { to, request, attempt } of sends) {
      // An aggregate that was too large is given up, and goes again in halves.
      if (attempt === 1) this.setBack(request, undefined);
      if (request.kind === 'fileExpired') this.amend(to, () => ({ hasMissedFile: true }));
      if (request.kind !== 'message') continue;
      this.amend(
        to,
        (trail) => ({ tries: trail.tries + 1, isOwed: true, isRedelivered: trail.dispositions.length > 0 }),
        true,
      );
    }
  }

  private amend(id: string | undefined, change: (trail: Trail) => Partial<Trail>, mayAdd = false): void {
    if (id === undefined) return;
    const trail = this.trails.get(id) ?? (mayAdd ? { id, since: this.at, tries: 0, dispositions: [] } : undefined);
    if (!trail) return;
    this.trails.set(id, { ...trail, ...change(trail), since: this.at });
    this.changed.add(id);
  }
}
