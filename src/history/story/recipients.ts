/** Follows each recipient through a message's steps, to say in plain words why one has not confirmed. */
import type { SendFailed } from '../../../machines/delivery/deliveryRetry.js';
import { isLastWord, type Disposition, type Message } from '../../../machines/vocabulary/message.js';
import { CANCELLED } from '../../../machines/vocabulary/operator.js';
import { machineOf, stateOf, timerName } from '../../engine/statechart.js';
import { failureOf, partyOf, triesMade } from './changes.js';
import { endingOf, factsOf, isQueued } from './facts.js';
import type { RecipientState, Standing } from './story.js';
import type { ToldRecord, ToldRequest, ToldStep } from './told.js';
import { statusText } from './wording.js';
import type { Alert } from '../../../machines/vocabulary/alert.js';
import { isCopy } from '../../procedures/progress/standing.js';

interface Trail extends Omit<RecipientState, 'standing' | 'text' | 'dispositions'> {
  dispositions: { disposition: Disposition; at: number }[];
  reason?: string;
  /** A try is under way. */
  isOwed?: boolean;
  /** The state of its `deliveryRetry`, if the request is in the recipient's queue. */
  inQueue?: string;
  /** Those of earlier requests, before an UNDELIVERED. */
  earlierTries?: number;
  isWithdrawn?: boolean;
  isCancelled?: boolean;
  /** It was sent again after its last notification. */
  isRedelivered?: boolean;
  hasDownloaded?: boolean;
  hasMissedFile?: boolean;
  /** The status given by a machine that serves only this recipient. It is shown until the recipient reports. */
  remark?: Verdict;
  /** Set while its notification has not got through to the sender. */
  setback?: string;
}

type Verdict = readonly [Standing, string];

const PASSED_ON: Verdict = ['waiting', 'passed on to the user, no notification yet'];

/** By `<machine> <state>`, for the machines that serve one recipient. */
const REMARKS = new Map<string, Verdict>([
  ['sdsRedelivery keepingCopy', PASSED_ON],
  ['iwfDelivery received.offered', ['sending', "on the gateway's feed, not taken yet"]],
  ['iwfDelivery received.remembered.awaitingDisposition', ['waiting', 'taken by the gateway, no notification yet']],
  ['iwfDelivery received.remembered.settled', ['done', 'taken by the gateway']],
  ['iwfDelivery received.remembered.notTaken', ['failed', 'the gateway did not take it']],
  ['iwfDelivery received.remembered.byTalkgroup', ['done', 'served by its talkgroup']],
  ['iwfDelivery received.remembered.tooLong', ['failed', 'the text is too long for the radio system']],
]);

const spoken = (disposition: Disposition): string => disposition.replace(/^FILE_DOWNLOAD_(REQUEST_)?/, '');

function failure({ status, reason }: Trail, tries: number): string {
  return `not reached: ${statusText(status, reason)} after ${tries} ${tries === 1 ? 'try' : 'tries'}`;
}

/** By the state of `deliveryRetry`. */
const IN_QUEUE = new Map<string | undefined, Verdict>([
  ['queued', ['retrying', '; the recipient is away, and the message waits']],
  ['steppedAside', ['retrying', '; it stepped aside, so that later messages go on']],
  ['trying', ['retrying', ', and another is under way']],
  ['lastTry', ['retrying', '; its time has run out, and it gets a last try']],
]);

function ofQueue(trail: Trail): Verdict | undefined {
  const { tries, status = 0, inQueue, isWithdrawn } = trail;
  const soFar = status >= 300 ? failure(trail, tries) : undefined;
  if (inQueue === 'abandoned') return ['failed', `${soFar ?? 'not reached: the recipient was away'}, given up`];
  if (isWithdrawn) return ['failed', `${soFar ?? 'not reached'}; the message was withdrawn`];
  const verdict = IN_QUEUE.get(inQueue);
  return verdict && [verdict[0], (soFar ?? 'not tried yet') + verdict[1]];
}

/** DISPOSITION PREVENTED BY SYSTEM is reported before the gateway has the message. */
function ofFeed({ remark, dispositions }: Trail): Verdict | undefined {
  const isPrevented = dispositions.some(({ disposition }) => disposition === 'DISPOSITION_PREVENTED_BY_SYSTEM');
  return isPrevented && (remark?.[0] === 'failed' || remark?.[0] === 'sending') ? remark : undefined;
}

const ofOperator = ({ isCancelled }: Trail): Verdict | undefined =>
  isCancelled ? ['failed', CANCELLED.reason] : undefined;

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
  if (trail.remark === PASSED_ON && !message?.dispositionRequest) return ['done', 'passed on to the user'];
  if (trail.remark) return trail.remark;
  if (trail.hasMissedFile) return ['failed', 'reached, but the file expired before a download'];
  if (message?.service === 'fd') return ['waiting', 'reached, no notification or download yet'];
  if (!message) return ['done', 'reached'];
  return message?.dispositionRequest
    ? ['waiting', 'reached, no notification yet']
    : ['done', 'reached; the sender asked for no notification'];
}

/** A notification that has not reached the sender changes nothing for the recipient. */
function verdictOn(trail: Trail, message: Message | undefined): Verdict {
  const [standing, text] =
    ofFeed(trail) ?? ofReports(trail, message) ?? ofOperator(trail) ?? ofQueue(trail) ?? ofDelivery(trail, message);
  return [standing, trail.setback ? `${text}; ${trail.setback}` : text];
}

/** What the state of a `deliveryRetry` means for the notifications that it carries. */
function setbackOf(state: string, { status, reason, delivery }: SendFailed): string | undefined {
  if (state === 'reached') return undefined;
  const whom = delivery.request.kind === 'report' ? 'the controlling function' : 'the sender';
  if (state === 'withdrawn') return `${whom} was never told: the notification was withdrawn`;
  return state === 'abandoned'
    ? `${whom} was never told: ${statusText(status, reason)}`
    : `${whom} has not been told yet: ${statusText(status, reason)}`;
}

export class Recipients {
  /** From the first event that names it. */
  message: Message | undefined;
  alert: Alert | undefined;
  private readonly trails = new Map<string, Trail>();
  private changed = new Set<string>();
  private at = 0;
  /** Recipients whom the journal counted, and whose names come only with their answers. */
  private unnamed = 0;

  get size(): number {
    return this.trails.size + this.unnamed;
  }

  get hasUnnamed(): boolean {
    return this.unnamed > 0;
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
    const waitsUntil = standing === 'retrying' && !ofReports(trail, this.message) ? trail.waitsUntil : undefined;
    return { id, standing, text, since, status, tries, reachedAt, nextTryAt, waitsUntil, dispositions };
  }

  /** Gives those whom the step changed. */
  follow(before: ToldRecord, taken: ToldStep): Set<string> {
    this.changed = new Set();
    this.at = taken.at;
    this.message ??= factsOf(taken).message;
    this.alert ??= factsOf(taken).alert;
    this.followInstances(taken);
    this.followEvent(taken);
    this.followQueue(taken);
    this.followTimers(before, taken);
    this.followSends(taken);
    return this.changed;
  }

  private followInstances({ instances }: ToldStep): void {
    for (const [instance, snapshot] of instances) {
      const remark = REMARKS.get(`${machineOf(instance)} ${stateOf(snapshot)}`);
      const id = partyOf(instance, snapshot);
      if (remark && id !== undefined) this.amend(id, () => ({ remark }), true);
      const failure = failureOf(instance, snapshot);
      if (failure) this.setBack(failure.delivery.request, setbackOf(stateOf(snapshot), failure));
    }
  }

  private followQueue({ input, instances }: ToldStep): void {
    const snapshot = instances.get(input.instance);
    const failure = failureOf(input.instance, snapshot);
    if (!snapshot || !failure || !isQueued(failure) || !isCopy(failure.delivery.request.kind)) return;
    const { to, giveUpAt } = failure.delivery;
    const inQueue = stateOf(snapshot);
    this.name(to);
    this.amend(to, ({ earlierTries = 0 }) => ({
      ...{ inQueue, isOwed: false, waitsUntil: inQueue === 'queued' ? giveUpAt : undefined },
      tries: earlierTries + triesMade(failure) + Number(inQueue === 'reached'),
    }));
  }

  private setBack(request: ToldRequest, setback: string | undefined): void {
    if ('isBare' in request) return;
    const reports = request.kind === 'report' ? [request.report] : 'reports' in request ? request.reports : [];
    for (const { from } of reports) {
      if (this.trails.get(from)?.setback !== setback) this.amend(from, () => ({ setback }));
    }
  }

  private followEvent(taken: ToldStep): void {
    const facts = factsOf(taken);
    const { at } = taken;
    const ending = endingOf(facts);
    if (ending && isCopy(ending.kind)) {
      const { to, status, reason } = ending;
      this.name(to);
      this.amend(to, ({ reachedAt }) => ({
        ...{ status, reason, isOwed: false },
        reachedAt: reachedAt ?? (status < 300 ? at : undefined),
      }));
    } else if (facts.type === 'send.withdrawn' && isCopy(facts.kind)) {
      this.amend(facts.to, () => ({ isWithdrawn: true, isOwed: false }));
    } else if (facts.report) {
      const { from, disposition } = facts.report;
      this.name(from);
      // One notification can pass the participating and then the controlling function of this server.
      this.amend(from, ({ dispositions, isRedelivered }) => ({
        isRedelivered: false,
        dispositions:
          dispositions.at(-1)?.disposition === disposition && !isRedelivered
            ? dispositions
            : [...dispositions, { disposition, at }],
      }));
    } else if (facts.type === 'operator.cancel') {
      this.amend(facts.to, () => ({ isCancelled: true, isOwed: false }));
    } else if (facts.type === 'operator.resend') {
      this.amend(facts.to, ({ dispositions }) => ({
        ...{ isCancelled: false, status: undefined, reason: undefined },
        dispositions: dispositions.filter(({ disposition }) => disposition !== 'UNDELIVERED'),
      }));
    } else if (facts.type === 'file.downloaded') {
      this.amend(facts.by, () => ({ hasDownloaded: true }));
    } else if (facts.type === 'ue.notReached') {
      const remark = ['failed', 'not reached; the controlling function was told'] as const;
      this.amend(partyOf(taken.input.instance, undefined), () => ({ remark }));
    }
  }

  private name(id: string): void {
    if (!this.hasUnnamed || this.has(id)) return;
    this.unnamed--;
    this.amend(id, () => ({ tries: 1, isOwed: true }), true);
  }

  private followTimers(before: ToldRecord, { timers, instances }: ToldStep): void {
    for (const [key, started] of timers) {
      const timer = started ?? before.timers.get(key);
      if (!timer) continue;
      const owner = instances.get(timer.instance) ?? before.instances.get(timer.instance);
      const name = timerName(timer.id);
      const isRetry = name === 'backOff' && failureOf(timer.instance, owner)?.delivery.request.kind === 'message';
      if (isRetry || name === 'TDP1') this.amend(partyOf(timer.instance, owner), () => ({ nextTryAt: started?.dueAt }));
    }
  }

  private followSends({ sends, unnamedSends = [] }: ToldStep): void {
    for (const { kind, count } of unnamedSends) if (isCopy(kind)) this.unnamed += count;
    for (const { to, request, attempt } of sends) {
      // An aggregate that was too large is given up, and goes again in halves.
      if (attempt === 1) this.setBack(request, undefined);
      if (request.kind === 'fileExpired') this.amend(to, () => ({ hasMissedFile: true }));
      if (!isCopy(request.kind)) continue;
      this.amend(
        to,
        ({ tries, dispositions }) => ({
          ...{ tries: tries + 1, earlierTries: tries + 1 - attempt, isRedelivered: dispositions.length > 0 },
          ...{ isOwed: true, isWithdrawn: false, inQueue: undefined, waitsUntil: undefined },
        }),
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
