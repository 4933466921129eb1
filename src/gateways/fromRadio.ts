/** Messages from radios: from the driver into `radioSubmission`, from there to the server, and the reports back. */
import { createHash } from 'node:crypto';
import type {
  IncomingPart,
  RadioMessage,
  RadioSubmissionContext,
  Route,
} from '../../machines/gateway/radioSubmission.js';
import { KEPT } from '../../machines/vocabulary/effects.js';
import { idOfRadio, numberOfRadio } from '../settings/gateways.js';
import type { RecordKey } from '../store/store.js';
import { raiseAlert } from './alerts.js';
import { GatewayRefused, type FeedEvent, type MessageRequest } from './api.js';
import type { Arrival, Outcome, Wanted } from './driver.js';
import {
  change,
  MEMORY_MS,
  nextOrder,
  partyOf,
  radioKey,
  REPORTS_MS,
  submissionsIn,
  toSubmission,
  type Station,
  type Submission,
} from './records.js';
import { routeOf } from './routing.js';
import { takeMessage } from './toRadio.js';
import type { Progress } from './workers.js';

/** The same again within this time of the last is a repeat. It cannot be longer, because references come round. */
const REPEAT_MS = 60_000;
const PARTS_MS = 2 * 60_000;
/** By kind: how many of a radio's messages may wait for the server before a new one of that kind is dropped. */
const MOST_UNSENT = { position: 500, status: 1000, text: 1000, emergency: Infinity };
const NOT_SENT = 'Not sent';

const OUTCOME_OF: Record<number, Outcome> = { 403: 'notAuthorised', 404: 'unknownDestination', 413: 'tooLong' };

function fingerprintOf({ talkgroup, content, reference, part }: Arrival): string | undefined {
  if (content.type === 'emergency') return 'emergency';
  if (reference === undefined) return undefined;
  return createHash('sha256')
    .update(JSON.stringify([talkgroup, reference, part, content]))
    .digest('base64')
    .slice(0, 16);
}

const isUnsent = ([, each]: Submission): boolean => each.hasTag(KEPT);

/** Resolves to whether it is on disk. */
export async function takeArrival(station: Station, arrival: Arrival): Promise<boolean> {
  const { gateway, clock, engine, random, log } = station;
  const { from, talkgroup, content, reference, echo, part: { set, index = 1, total = 1 } = {} } = arrival;
  const drop = (cause: string): false => {
    log.warn({ radio: from, talkgroup, kind: content.type, cause }, 'a message from a radio is not taken');
    return false;
  };
  if (idOfRadio(gateway, from) === undefined) return drop("its number is not among the gateway's radios");
  if (index < 1 || index > total) return drop(`it is part ${index} of ${total}`);
  const isForOthers = talkgroup !== undefined && !gateway.talkgroups.some(([number]) => number === talkgroup);
  if (isForOthers && content.type === 'text') return drop("its talkgroup is not among the gateway's talkgroups");

  const fingerprint = fingerprintOf(arrival);
  const part: IncomingPart = {
    index,
    fingerprint,
    reference,
    echo,
    ...(content.type === 'text' && { text: content.text }),
  };
  const wants = (talkgroup === undefined && arrival.wants) || { received: false, read: false };
  const memory =
    wants.received || wants.read ? REPORTS_MS : fingerprint || content.type === 'text' ? MEMORY_MS : REPEAT_MS;
  const belongsTo = ([, each]: Submission): boolean => {
    const { context } = each;
    const isRecent = clock.now() + engine.aheadMs - context.heardAt < REPEAT_MS;
    if (isRecent && fingerprint && context.parts.some((known) => known.fingerprint === fingerprint)) return true;
    const isSameSet = context.set === set && context.total === total && context.talkgroup === talkgroup;
    const fits = context.parts.every((known) => known.index !== index || known.fingerprint === fingerprint);
    return each.matches({ taken: 'collecting' }) && isSameSet && fits;
  };
  const freshId = random.uuid();
  const isTaken = await change(station, radioKey(from), (record) => {
    const all = submissionsIn(record);
    const [id] = all.findLast(belongsTo) ?? [];
    if (!id && all.filter(isUnsent).length >= MOST_UNSENT[content.type]) return undefined;
    const message: RadioMessage = {
      kind: content.type,
      ...(content.type === 'status' && { status: content.status }),
      ...('position' in content && { position: content.position }),
      ...{ talkgroup, set, total, wants },
      order: nextOrder(all, content.type === 'emergency'),
      policy: { parts: PARTS_MS, memory },
    };
    return toSubmission(id ?? freshId, { type: 'radio.message', message, part });
  });
  return isTaken || drop('too many of its messages wait for the server');
}

/** A radio that has been told "received" already, or has asked for no report, learns of a failure by a text. */
async function fail(station: Station, radio: number, id: string, outcome: Outcome, cause: string): Promise<void> {
  const key = radioKey(radio);
  const { context } = (await station.engine.read(key, (record) => record.find('radioSubmission', id))) ?? {};
  if (!context) return;
  const { kind, talkgroup, wants, route, parts, outcomes } = context;
  const awaitsReport = (wants.received || wants.read) && !outcomes.includes('received');
  const hasReport = awaitsReport && station.driver.traits.confirmsAt === 'delivered';
  // Two gateways that hear each other must not answer each other for ever.
  if (kind === 'text' && talkgroup === undefined && !hasReport && !parts[0]?.text?.startsWith(NOT_SENT)) {
    const target = route?.to ?? route?.group;
    const text = `${NOT_SENT}${target ? ` to ${station.names.nameOf(target)}` : ''}: ${cause}`;
    await takeMessage(station, { number: radio, isGroup: false }, `about ${id}`, [{ type: 'text', text }]);
  }
  await change(station, key, () => toSubmission(id, { type: 'server.refused', outcome, cause }));
}

function dispositionFor({ received, read }: Wanted): MessageRequest['disposition'] {
  if (read) return received ? 'DELIVERY_AND_READ' : 'READ';
  return received ? 'DELIVERY' : undefined;
}

function requestOf(from: string, messageId: string, context: RadioSubmissionContext, route: Route): MessageRequest {
  const { wants, status, position } = context;
  const { to, group, text } = route;
  const disposition = dispositionFor(wants);
  const content = { text, position, status: text === undefined ? status : undefined };
  return { from, to, group, messageId, ...content, disposition: group === undefined ? disposition : undefined };
}

/** Hands the server a radio's oldest message. */
export async function submitNext(station: Station, key: RecordKey): Promise<Progress> {
  const { engine, api, gateway } = station;
  const { number: radio } = partyOf(key);
  const found = await engine.read(key, (record) => {
    const [id, oldest] = submissionsIn(record).find(isUnsent) ?? [];
    if (!id || !oldest) return undefined;
    const { context } = oldest;
    const isAlert = oldest.matches({ taken: 'alerting' });
    return { id, context, isAlert, route: context.route ?? routeOf(station, record, context) };
  });
  if (!found) return 'idle';
  const { id, context, isAlert, route } = found;
  const from = idOfRadio(gateway, radio);
  if (from === undefined) await fail(station, radio, id, 'notAuthorised', 'the gateway no longer has this radio');
  else if (isAlert) await raiseAlert(station, { number: radio, id: from }, id, context);
  else if ('fault' in route) await fail(station, radio, id, 'unknownDestination', route.fault);
  else if (!context.route) await change(station, key, () => toSubmission(id, { type: 'route.found', route }));
  else {
    try {
      await api.send(requestOf(from, id, context, route));
      await change(station, key, () => toSubmission(id, { type: 'server.accepted' }));
    } catch (error) {
      if (!(error instanceof GatewayRefused) || error.mayPass) throw error;
      await fail(station, radio, id, OUTCOME_OF[error.status] ?? 'failed', error.message);
    }
  }
  return 'done';
}

/** What the feed says of a message that a radio sent. */
export async function takeNews(
  station: Station,
  event: Extract<FeedEvent, { type: 'notification' | 'answer' }>,
): Promise<void> {
  const { to, messageId: id, disposition } = event;
  const radio = numberOfRadio(station.gateway, to);
  if (radio === undefined) return;
  if (event.type === 'answer') {
    const { outcome, sipStatus = 0, warning = 'refused' } = event;
    if (outcome === 'refused' && !disposition)
      await fail(station, radio, id, OUTCOME_OF[sipStatus] ?? 'failed', warning);
  } else if (event.group !== undefined) return;
  else if (event.disposition === 'UNDELIVERED') await fail(station, radio, id, 'failed', 'it could not be delivered');
  else
    await change(station, radioKey(radio), () =>
      toSubmission(id, { type: 'server.disposition', disposition: event.disposition }),
    );
}

/** Sends a radio the oldest report that it is owed. */
export async function reportNext(station: Station, key: RecordKey): Promise<Progress> {
  const { engine, driver, log } = station;
  const owing = await engine.read(key, (record) =>
    submissionsIn(record).find(([, each]) => each.context.owes.length > 0),
  );
  const report = owing?.[1].context.owes[0];
  if (!owing || !report) return 'idle';
  const sent = await driver.report({ to: partyOf(key).number, ...report });
  if (sent.outcome === 'later') return 'later';
  if (sent.outcome === 'failed') log.warn({ key, cause: sent.cause }, 'a report cannot be sent to the radio');
  await change(station, key, () => toSubmission(owing[0], { type: 'radio.told' }));
  return 'done';
}
