/** A gateway's store has one record for each radio and each talkgroup, which holds all its transfers in both directions. */
import type { RadioDeliveryEvent } from '../../machines/gateway/radioDelivery.js';
import type { RadioSubmissionEvent } from '../../machines/gateway/radioSubmission.js';
import type { Engine } from '../engine/engine.js';
import { instanceName, type RecordView, type SnapshotOf } from '../engine/record.js';
import type { Input } from '../engine/step.js';
import type { Clock } from '../platform/clock.js';
import type { Log } from '../platform/log.js';
import type { Random } from '../platform/random.js';
import type { GatewaySettings } from '../settings/gateways.js';
import type { Settings } from '../settings/schema.js';
import type { RecordKey } from '../store/store.js';
import type { GatewayApi } from './api.js';
import type { Driver } from './driver.js';
import type { Names } from './names.js';

/** What the parts of a running gateway share. */
export interface Station {
  settings: Settings;
  gateway: GatewaySettings;
  names: Names;
  engine: Engine;
  api: GatewayApi;
  driver: Driver;
  clock: Clock;
  random: Random;
  log: Log;
}

/** How long a report is waited for, and how long a finished transfer is remembered. */
export const REPORTS_MS = 24 * 3_600_000;
export const MEMORY_MS = 3_600_000;

export interface Party {
  number: number;
  isGroup: boolean;
}

export const keyOf = ({ number, isGroup }: Party): RecordKey => `${isGroup ? 'talkgroup' : 'radio'}:${number}`;

export const radioKey = (number: number): RecordKey => keyOf({ number, isGroup: false });

export const partyOf = (key: RecordKey): Party => ({
  number: Number(key.slice(key.indexOf(':') + 1)),
  isGroup: key.startsWith('talkgroup:'),
});

export type Delivery = [id: string, snapshot: SnapshotOf<'radioDelivery'>];
export type Submission = [id: string, snapshot: SnapshotOf<'radioSubmission'>];

const inOrder = <Each extends Delivery | Submission>(all: Each[]): Each[] =>
  all.sort(([, a], [, b]) => a.context.order - b.context.order);

export const deliveriesIn = (record: RecordView): Delivery[] => inOrder([...record.all('radioDelivery')]);

export const submissionsIn = (record: RecordView): Submission[] => inOrder([...record.all('radioSubmission')]);

/** Last in line; or, if it is urgent, ahead of all but the earlier urgent ones. */
export function nextOrder(all: (Delivery | Submission)[], isUrgent: boolean): number {
  const first = isUrgent ? Number.MIN_SAFE_INTEGER : 0;
  const orders = all.map(([, { context }]) => context.order).filter((order) => order < 0 === isUrgent);
  return (orders.at(-1) ?? first) + 1;
}

export const toDelivery = (id: string, event: RadioDeliveryEvent): Input => ({
  instance: instanceName('radioDelivery', id),
  event,
});

export const toSubmission = (id: string, event: RadioSubmissionEvent): Input => ({
  instance: instanceName('radioSubmission', id),
  event,
});

/** Commits the event that `choose` finds for the record as it then stands. Resolves to whether it found one. */
export async function change(
  { engine }: Station,
  key: RecordKey,
  choose: (record: RecordView) => Input | undefined,
): Promise<boolean> {
  let input: Input | undefined;
  await engine.submit({ key, input: (view) => (input = choose(view(key))) });
  return input !== undefined;
}

/** Messages that have yet to leave the gateway, one way or the other. */
export const countUnfinished = (record: RecordView): number =>
  deliveriesIn(record).filter(([, each]) => each.matches('sending')).length +
  submissionsIn(record).filter(([, each]) => !each.matches({ taken: 'answered' })).length;
