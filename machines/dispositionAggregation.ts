/**
 * Takes a message's correlated notifications to its sender (TS 24.282 12.2.3 steps 15 to 17; TR 24.883 312.2.3 steps
 * 8 to 10). A group's are collected under TDC1 and go together, once. All others go one by one.
 */
import { assign, emit, enqueueActions, setup } from 'xstate';
import type { AggregationPolicy, Policy } from './controlling/facts.js';
import type { Effect } from './vocabulary/effects.js';
import { eventOf } from './vocabulary/events.js';
import { NO_MESSAGE, type Message, type Report } from './vocabulary/message.js';
import { lengthOf, withItem, type Pages } from './vocabulary/pages.js';
import type { SendEnded } from './vocabulary/requests.js';

export interface Context {
  message: Message;
  delivery: number;
  aggregation: AggregationPolicy;
  /** In order of arrival. */
  collected: Pages<Report>;
}

type Event =
  | { type: 'cf.report'; at: number; report: Report; message: Message; policy: Policy; haveAllReported: boolean }
  | { type: 'cf.allReported'; at: number }
  | SendEnded;

/** A MIME delimiter and part header, and the mandatory octets of a notification that is built later. */
const PART_OVERHEAD = 128;

/** 12.2.3 note 3: what does not fit in one request goes in the next. */
function split(reports: readonly Report[], { perMessage, maxSize }: AggregationPolicy): Report[][] {
  const batches: Report[][] = [];
  let batch: Report[] = [];
  let size = 0;
  for (const report of reports) {
    const partSize = PART_OVERHEAD + (report.octets?.length ?? 0) + report.from.length;
    if (batch.length === 0 || batch.length >= perMessage || size + partSize > maxSize) {
      batch = [];
      batches.push(batch);
      size = 0;
    }
    batch.push(report);
    size += partSize;
  }
  return batches;
}

function toSender(message: Message, reports: Report[], isAggregate: boolean, giveUpAt: number): Effect {
  const request = { kind: 'notifications', message, reports, isAggregate } as const;
  return { type: 'send', to: [message.sender], request, giveUpAt };
}

function abandonedReports(event: Event): Report[] {
  const { request } = eventOf(event, 'send.abandoned');
  return request.kind === 'notifications' ? request.reports : [];
}

export const dispositionAggregation = setup({
  types: {} as { context: Context; events: Event; emitted: Effect },
  guards: {
    needsNoAggregation: ({ event }) => {
      const { message, policy } = eventOf(event, 'cf.report');
      return message.group === undefined || policy.aggregation === undefined;
    },
    haveAllReported: ({ event }) => event.type === 'cf.report' && event.haveAllReported,
    wasTooLargeForNextHop: ({ event }) =>
      [413, 513].includes(eventOf(event, 'send.abandoned').status) && abandonedReports(event).length > 1,
  },
  delays: { TDC1: ({ context }) => context.aggregation.TDC1 },
  actions: {
    begin: assign(({ context, event }) => {
      const { message, policy } = eventOf(event, 'cf.report');
      return { message, delivery: policy.delivery, aggregation: policy.aggregation ?? context.aggregation };
    }),
    collect: assign({
      collected: ({ context: { collected }, event }) =>
        withItem(collected, lengthOf(collected), eventOf(event, 'cf.report').report),
    }),
    relaySingly: emit(({ event }) => {
      const { message, report, policy, at } = eventOf(event, 'cf.report');
      return toSender(message, [report], false, at + policy.delivery);
    }),
    sendAggregate: enqueueActions(({ context, event, enqueue }) => {
      for (const reports of split(context.collected.flat(), context.aggregation)) {
        enqueue.emit(toSender(context.message, reports, true, event.at + context.delivery));
      }
      enqueue.assign({ collected: [] });
    }),
    sendInHalves: enqueueActions(({ context, event, enqueue }) => {
      const reports = abandonedReports(event);
      for (const half of split(reports, { ...context.aggregation, perMessage: Math.ceil(reports.length / 2) })) {
        enqueue.emit(toSender(context.message, half, true, event.at + context.delivery));
      }
    }),
  },
}).createMachine({
  id: 'dispositionAggregation',
  version: '1',
  description: "TS 24.282 12.2.3 15 to 17: collects a group's notifications under TDC1",
  context: { message: NO_MESSAGE, delivery: 0, aggregation: { TDC1: 0, perMessage: 1, maxSize: 0 }, collected: [] },
  initial: 'idle',
  states: {
    idle: {
      on: {
        'cf.report': [
          { guard: 'needsNoAggregation', description: '12.2.3 15d, 16', actions: 'relaySingly' },
          { description: '12.2.3 15c i, ii', target: 'collecting', actions: ['begin', 'collect'] },
        ],
      },
    },
    collecting: {
      always: { guard: 'haveAllReported', description: '12.2.3 15c iv', target: 'sent' },
      on: {
        'cf.report': { description: '12.2.3 15c ii', actions: 'collect' },
        'cf.allReported': { description: 'the last recipient cannot be reached', target: 'sent' },
      },
      after: { TDC1: { description: '12.2.3 15c iii', target: 'sent' } },
    },
    sent: {
      description: '12.2.3 17',
      entry: 'sendAggregate',
      on: {
        'cf.report': { description: 'late', actions: 'relaySingly' },
        'send.abandoned': { guard: 'wasTooLargeForNextHop', description: '12.2.3 note 3', actions: 'sendInHalves' },
      },
    },
  },
});
