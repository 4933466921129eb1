/** To one recipient, what one sender sent and what was sent in one group first arrives in the order accepted. */
import { RADIO } from '../cast.js';
import { undated, type Request } from '../facts.js';
import { hexOf, type Entry, type Evidence } from './evidence.js';
import { copiesOf, wasTaken } from './messages.js';

const ORDER = 'requests arrive in the order accepted';
/** So often a request must have failed before the one behind it is tried. */
const FAILURES_BEFORE_DOUBT = 3;

/** The first copy of an SDS or FD request for one recipient, or a notification that was relayed by itself. */
interface Queued {
  what: string;
  key: string;
  to: string;
  /** The group, or else the sender. */
  stream: string;
  request: Request;
  /** It was accepted within this span. */
  earliest: number;
  latest: number;
  /** Of a message: its exact place among the others. */
  position?: number;
}

function queuedMessages(evidence: Evidence) {
  const controlled = evidence.facts.messages.filter((each) => !each.isPartners && wasTaken(evidence, each));
  return controlled.flatMap((message) => {
    const { key, group, from, recipients } = message;
    const { at, position } = evidence.acceptance(key) ?? {};
    return recipients.flatMap((to): Queued[] => {
      const [request] = copiesOf(evidence, message, to);
      if (!request || at === undefined) return [];
      return [{ what: key, key, to, stream: group ?? from, request, earliest: at, latest: at, position }];
    });
  });
}

function queuedNotifications(evidence: Evidence) {
  const { notices, messages } = evidence.facts;
  return notices.flatMap(({ key, from, says, signalling, at, answers }): Queued[] => {
    const isRelayedAlone = messages.every((each) => each.key !== key || !(each.group ?? each.isPartners));
    const request = evidence.sent('notifications', key).find((each) => each.signalling.includes(signalling));
    const latest = answers.find(({ status }) => status === 202)?.at;
    // UNDELIVERED is held back on purpose.
    if (!isRelayedAlone || !request || latest === undefined || says === 'UNDELIVERED') return [];
    return [
      {
        what: `${says} of ${key}`,
        key,
        to: request.to,
        stream: `notifications ${from}`,
        request,
        earliest: at,
        latest,
      },
    ];
  });
}

const isBefore = (one: Queued, other: Queued) =>
  one.position !== undefined && other.position !== undefined
    ? one.position < other.position
    : one.latest < other.earliest;

/** What the journal says of the request's tries up to `time`. */
function triesOf(evidence: Evidence, { key, to, request }: Queued, time: number) {
  const entries = evidence.entriesOf(key).filter(({ at }) => at <= time);
  const carries = ({ event: { delivery } }: Entry) =>
    delivery?.to === to &&
    (request.kind === 'message'
      ? delivery.request.kind === 'message'
      : delivery.request.reports?.some(({ octets = '' }) => request.signalling.includes(undated(hexOf(octets)))));
  // On the gateway's feed a request has lost its Call-ID.
  const retry = entries.find((each) => (to === RADIO ? carries(each) : each.event.delivery?.callId === request.callId));
  const own = entries.filter(({ instance }) => instance === retry?.instance);
  const hasBeen = (state: string) =>
    own.some(({ results }) => results.some(([, name, value]) => name === retry?.instance && value === state));
  const failures = own.filter(({ event }) => event.type === 'send.failed').map(({ event }) => event.delivery!.attempt);
  // What an operator sends again takes a new place, at the back.
  const isResent = request.kind === 'message' && evidence.actedAt('resend', key, to).some((at) => at <= request.at);
  return {
    failures: Math.max(0, ...failures),
    hasSteppedAside: hasBeen('steppedAside'),
    isGivenUp: hasBeen('abandoned') || isResent || (evidence.withdrawnAt(request.kind, key, to) ?? Infinity) <= time,
  };
}

export function checkOrder(evidence: Evidence) {
  const { tally } = evidence;
  const all = [...queuedMessages(evidence), ...queuedNotifications(evidence)];
  for (const later of all) {
    const { arrival } = later.request;
    if (!arrival) continue;
    for (const earlier of all.filter((each) => each.to === later.to && each.stream === later.stream)) {
      if (!isBefore(earlier, later)) continue;
      const { failures, hasSteppedAside, isGivenUp } = triesOf(evidence, earlier, arrival.at);
      if ((earlier.request.arrival?.position ?? Infinity) < arrival.position) {
        tally.count('order kept behind a failure', failures > 0);
        tally.count('order of notifications kept', earlier.position === undefined && later.position === undefined);
        continue;
      }
      const keptFailing = failures >= (hasSteppedAside ? 2 : FAILURES_BEFORE_DOUBT);
      tally.count('request overtaken after it kept failing', keptFailing && !isGivenUp);
      const what = `${later.to} got ${later.what} before ${earlier.what}, which had failed ${failures} times`;
      evidence.demand(ORDER)(keptFailing || isGivenUp, what);
    }
  }
}
