/** Messages for radios: from the feed into `radioDelivery`, from there to the driver, and the reports back. */
import { asksDelivery, asksReading, type OutgoingPart, type Transfer } from '../../machines/gateway/radioDelivery.js';
import { positionText } from '../codec/binary/location.js';
import type { RecordView } from '../engine/record.js';
import { messageKey } from '../procedures/keys.js';
import { numberOfRadio } from '../settings/gateways.js';
import type { RecordKey } from '../store/store.js';
import { GatewayRefused, type FeedEvent } from './api.js';
import type { Content, DriverHost } from './driver.js';
import {
  change,
  deliveriesIn,
  keyOf,
  MEMORY_MS,
  nextOrder,
  partyOf,
  radioKey,
  REPORTS_MS,
  toDelivery,
  type Delivery,
  type Party,
  type Station,
} from './records.js';
import type { Progress } from './workers.js';

type SdsEvent = Extract<FeedEvent, { type: 'sds' }>;

const LONGEST_REASON = 300;

/** The forms that an SDS could take on a radio, the best first. Binary, encrypted and application data have none. */
function formsOf({ names, gateway }: Station, event: SdsEvent): Content[] {
  const { from, group, talkgroup, text, status, position } = event;
  const isForApplication = event.applicationId !== undefined || event.extendedApplicationId !== undefined;
  const isShown = (type: string): boolean => !['BINARY', 'LMR_MESSAGE'].includes(type);
  if (isForApplication || event.protectedPayload || !event.payloads?.every(({ contentType }) => isShown(contentType)))
    return [];
  const worded = gateway.statuses.find(([number]) => number === status)?.[1];
  const words = [
    text,
    status === undefined ? undefined : (worded ?? `status ${status}`),
    position && positionText(position),
  ];
  const said = words.filter((each) => each !== undefined);
  if (said.length === 0) return [];
  const sender = names.nameOf(from) + (group && talkgroup === undefined ? ` to ${names.nameOf(group)}` : '');
  const asText: Content = { type: 'text', text: `${sender}: ${said.join(' ')}` };
  return status !== undefined && !worded && said.length === 1 ? [{ type: 'status', status }, asText] : [asText];
}

/** Commits a message for a radio or a talkgroup. The same `id` again changes nothing. */
export async function takeMessage(
  station: Station,
  party: Party,
  id: string,
  forms: Content[],
  { sds, asked }: Pick<Transfer, 'sds' | 'asked'> = {},
): Promise<void> {
  const { driver, settings, names } = station;
  const { reportsReading, repeatAfterMs: repeatAfter } = driver.traits;
  await change(station, keyOf(party), (record) => {
    const all = deliveriesIn(record);
    const order = nextOrder(
      all,
      forms.some((form) => form.type === 'text' && form.isUrgent),
    );
    const encoded = forms.map((content) => ({ content, parts: driver.encode(content, order & 0xff) }));
    const { content, parts = [] } = encoded.find((each) => each.parts) ?? {};
    const canReport = !party.isGroup && content?.type === 'text' && !names.isSilent(party.number);
    const transfer: Transfer = {
      sds,
      asked,
      order,
      parts: parts.map((octets) => ({ octets })),
      wants: {
        received: canReport && (repeatAfter !== undefined || asksDelivery(asked)),
        read: canReport && reportsReading && asksReading(asked),
      },
      policy: { delivery: settings.timers.delivery, reports: REPORTS_MS, memory: MEMORY_MS, repeatAfter },
    };
    const waiting = all.filter(([, each]) => each.matches('sending') && each.context.order < order).length;
    return toDelivery(id, { type: 'gateway.message', transfer, waiting });
  });
}

export async function takeSds(station: Station, event: SdsEvent): Promise<void> {
  const { from, to, group, talkgroup, conversationId, messageId, cursor, disposition: asked } = event;
  const number = talkgroup ?? numberOfRadio(station.gateway, to);
  if (number === undefined) return station.api.settle(event, "the gateway's settings do not have this radio");
  const sds = { from, to, group, conversationId, messageId, cursor };
  const party = { number, isGroup: talkgroup !== undefined };
  await takeMessage(station, party, messageKey(event), formsOf(station, event), { sds, asked });
}

interface Use extends OutgoingPart {
  id: string;
  index: number;
  isAwaited: boolean;
}

/** Each part that has a reference, the latest last. */
function usesIn(record: RecordView): Use[] {
  const usesOf = ([id, snapshot]: Delivery): Use[] => {
    const { parts, wants } = snapshot.context;
    const isOpen = snapshot.matches('sending') || snapshot.matches('sent');
    const lacksReport = ({ report }: OutgoingPart): boolean =>
      wants.read ? report !== 'read' : wants.received && !report;
    return parts.map((part, index) => ({ ...part, id, index, isAwaited: isOpen && lacksReport(part) }));
  };
  return deliveriesIn(record)
    .flatMap(usesOf)
    .filter(({ serial }) => serial !== undefined)
    .sort((a, b) => (a.serial ?? 0) - (b.serial ?? 0));
}

/** The reference that has been free for longest. When all are awaited, the one awaited for longest gives way. */
function allot(record: RecordView, references: number): { reference: number; serial: number } {
  const uses = usesIn(record);
  const latest = new Map(uses.map((use) => [use.reference, use]));
  const serial = (uses.at(-1)?.serial ?? 0) + 1;
  const first = (uses.at(-1)?.reference ?? -1) + 1;
  const rank = (reference: number): number => {
    const use = latest.get(reference);
    return (use?.serial ?? 0) + (use?.isAwaited ? serial : 0);
  };
  const candidates = Array.from({ length: references }, (_, step) => (first + step) % references);
  return { reference: candidates.reduce((best, each) => (rank(each) < rank(best) ? each : best)), serial };
}

/** Transmits the next part of a radio's oldest message, unless that has to wait. */
export async function transmitNext(station: Station, key: RecordKey): Promise<Progress> {
  const { engine, driver, random } = station;
  const oldestIn = (record: RecordView): Delivery | undefined => {
    const oldest = deliveriesIn(record).find(([, each]) => each.matches('sending'));
    return oldest?.[1].matches({ sending: 'ready' }) ? oldest : undefined;
  };
  const [id, snapshot] = (await engine.read(key, oldestIn)) ?? [];
  if (id === undefined || !snapshot) return 'idle';
  const { parts, next, wants } = snapshot.context;
  const { octets: part, reference } = parts[next] ?? {};
  if (!part || reference === undefined) {
    await change(station, key, (record) =>
      toDelivery(id, { type: 'reference.allotted', ...allot(record, driver.traits.references) }),
    );
    return 'done';
  }
  const { number: to, isGroup } = partyOf(key);
  const sent = await driver.transmit({ to, isGroup, part, reference, wants });
  const chance = parseInt(random.uuid().slice(0, 4), 16) / 0x10000;
  await change(station, key, () => {
    if (sent.outcome === 'sent') return toDelivery(id, { type: 'part.sent', part: next });
    const { outcome, cause } = sent;
    return toDelivery(
      id,
      outcome === 'later' ? { type: 'part.deferred', cause, chance } : { type: 'part.failed', cause },
    );
  });
  return 'done';
}

export async function takeReport(
  station: Station,
  { from, reference, outcome, cause = 'the radio reports a failure' }: Parameters<DriverHost['reported']>[0],
): Promise<void> {
  const isKnown = await change(station, radioKey(from), (record) => {
    const use = usesIn(record).findLast((each) => each.reference === reference);
    if (!use) return undefined;
    const { id, index: part } = use;
    return toDelivery(
      id,
      outcome === 'failed' ? { type: 'radio.failure', cause } : { type: 'radio.report', part, outcome },
    );
  });
  if (!isKnown) station.log.info({ radio: from, reference, outcome }, 'a report names no message that is remembered');
}

/** Repeats a radio's oldest part now, if it has been tried more than `afterTries` times. A first try may yet be answered. */
export async function hurry(station: Station, radio: number, afterTries = 0): Promise<void> {
  await change(station, radioKey(radio), (record) => {
    const [id, oldest] = deliveriesIn(record).find(([, each]) => each.matches('sending')) ?? [];
    return id && oldest && oldest.context.tries > afterTries ? toDelivery(id, { type: 'radio.back' }) : undefined;
  });
}

/** Gives the server the oldest disposition that it is owed. */
export async function notifyNext(station: Station, key: RecordKey): Promise<Progress> {
  const { engine, api, log } = station;
  const owing = await engine.read(key, (record) =>
    deliveriesIn(record).find(([, each]) => each.context.owes.length > 0),
  );
  const { sds, cause, owes: [disposition] = [] } = owing?.[1].context ?? {};
  if (!owing || !sds || !disposition) return 'idle';
  const reason = disposition === 'UNDELIVERED' ? cause?.slice(0, LONGEST_REASON) : undefined;
  try {
    await api.notify({ ...sds, from: sds.to, disposition, reason });
  } catch (error) {
    if (!(error instanceof GatewayRefused) || error.mayPass) throw error;
    log.warn({ key, messageId: sds.messageId, disposition, cause: error.message }, 'the server refused a disposition');
  }
  await change(station, key, () => toDelivery(owing[0], { type: 'server.told' }));
  return 'done';
}
