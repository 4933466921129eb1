/** Where one recipient of a message stands, by the state of the machines. `history/story` says the same in words. */
import type { RelayContext } from '../../../machines/controlling/guards.js';
import type { Recipient } from '../../../machines/controlling/roster.js';
import type { SendFailed } from '../../../machines/delivery/deliveryRetry.js';
import type { Context as Redelivery } from '../../../machines/participating/sdsRedelivery.js';
import { isLastWord } from '../../../machines/vocabulary/message.js';
import type { RecordState } from '../../engine/record.js';
import { machineOf, stateOf, type Snapshot } from '../../engine/statechart.js';
import type { MessageOutcome } from '../../store/store.js';
import type { AlertContext } from '../../../machines/alert/emergencyAlert.js';
import type { Request } from '../../../machines/vocabulary/requests.js';

/** The controlling function's view, if this server is that. */
export interface Relay extends RelayContext {
  isFileGone: boolean;
}

/** The request that brings a message, or an alert, to one recipient. */
export const isCopy = (kind: Request['kind'] | undefined): boolean => kind === 'message' || kind === 'alert';

/** An alert counts as a group SDS that asks for no notification. */
function asRelay({ alert, policy, roster }: AlertContext): Relay {
  return {
    message: { ...alert, service: 'sds' },
    policy: { ...policy, reportUndelivered: false },
    roster,
    isFileGone: false,
  };
}

export function relayIn({ instances }: RecordState): Relay | undefined {
  const alert = instances.get('emergencyAlert');
  if (alert) return asRelay(alert.context as AlertContext);
  const snapshot = instances.get('sdsRelay') ?? instances.get('fileAvailability');
  if (!snapshot) return undefined;
  const { message, policy, roster, file } = snapshot.context as RelayContext;
  return { message, policy, roster, isFileGone: file !== undefined && stateOf(snapshot).includes('.closed') };
}

/** The recipient to whom this instance brings the message, if it serves one. */
export function recipientServedBy(instance: string, snapshot: Snapshot): string | undefined {
  const machine = machineOf(instance);
  if (machine === 'sdsRedelivery' || machine === 'iwfDelivery') return instance.slice(machine.length + 1);
  if (machine !== 'deliveryRetry') return undefined;
  const delivery = (snapshot.context as { failure?: SendFailed }).failure?.delivery;
  return isCopy(delivery?.request.kind) ? delivery?.to : undefined;
}

function byReports({ reports = [], hasDownloaded }: Recipient, relay: Relay): MessageOutcome | undefined {
  const said = reports.map(({ disposition }) => disposition).filter((each) => each !== 'UNDELIVERED');
  if (hasDownloaded || said.at(-1) === 'FILE_DOWNLOAD_REQUEST_REJECTED') return 'done';
  if (said.length === 0) return undefined;
  if (relay.message.service === 'fd') return relay.isFileGone ? 'failed' : 'waiting';
  return said.some((each) => isLastWord(relay.message.dispositionRequest, each)) ? 'done' : 'waiting';
}

function byRequest({ status, reports }: Recipient, { message, isFileGone }: Relay): MessageOutcome {
  if (isFileGone || reports !== undefined || (status ?? 0) >= 300) return 'failed';
  if (status === undefined) return 'sending';
  return message.service === 'fd' || message.dispositionRequest ? 'waiting' : 'done';
}

const ON_FEED = new Map<string | undefined, MessageOutcome>([
  ['received.offered', 'sending'],
  ['received.remembered.awaitingDisposition', 'waiting'],
  ['received.remembered.settled', 'done'],
  ['received.remembered.byTalkgroup', 'done'],
  ['received.remembered.notTaken', 'failed'],
  ['received.remembered.tooLong', 'failed'],
]);

function byRedelivery(snapshot: Snapshot): MessageOutcome {
  const { message, heldBack, hasGivenUp } = snapshot.context as Redelivery;
  if (snapshot.value === 'waiting') return 'retrying';
  if (snapshot.value === 'passingOn') return hasGivenUp ? 'failed' : 'done';
  return heldBack || message.dispositionRequest ? 'waiting' : 'done';
}

/** `serving` are the instances that serve this recipient. `entry` is the recipient on the relay's roster. */
export function standingOf(
  serving: readonly Snapshot[],
  entry: Recipient | undefined,
  relay: Relay | undefined,
): MessageOutcome | undefined {
  const of = (machine: string): Snapshot | undefined => serving.find((each) => each.machine.id === machine);
  const [radio, redelivery] = [of('iwfDelivery'), of('sdsRedelivery')];
  const onFeed = radio && ON_FEED.get(stateOf(radio));
  // DISPOSITION PREVENTED BY SYSTEM is reported before the gateway has the message.
  if (onFeed === 'failed' || onFeed === 'sending') return onFeed;
  const reported = entry && relay && byReports(entry, relay);
  if (reported) return reported;
  if (of('deliveryRetry')) return 'retrying';
  if (redelivery && (!entry || redelivery.value !== 'passingOn')) return byRedelivery(redelivery);
  return entry && relay ? byRequest(entry, relay) : onFeed;
}

/** Of a message that has no recipient here, such as one that a radio sends to a partner's controlling function. */
export function standingWithoutRecipients({ instances, pending }: RecordState): MessageOutcome {
  if (instances.get('iwfSubmission')?.value === 'turnedDown') return 'failed';
  for (const instance of instances.keys()) if (machineOf(instance) === 'deliveryRetry') return 'retrying';
  return pending.size > 0 ? 'sending' : 'done';
}
