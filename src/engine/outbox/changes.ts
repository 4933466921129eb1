/** Turns what steps do to requests into changes of the outbox, for one commit. */
import { FAN_OUTS, topicHash } from '../../store/queues.js';
import type { Changes, FanOut, Place, RecordKey } from '../../store/store.js';
import { pack, type OutboxItem } from '../format.js';
import type { Send, Step } from '../step.js';
import type { Owed } from './owed.js';

export interface Addresser {
  /** A request to more recipients than this is written in slices of this many. */
  sliceSize: number;
  callId(): string;
  /** `fanOut` is how many recipients the request has. */
  laneOf(item: OutboxItem, fanOut: number): string;
  streamOf(send: Send, lane?: string): string | undefined;
}

const topicOf = (key: RecordKey, owner: string, kind: string): string => `${key} ${owner} ${kind}`;

/**
 * The commit that accepts a large fan-out writes only its slices: one row for many recipients. Later commits spread
 * them into a row for each. Slices wait in a queue of their own with the stream of their requests, so they are spread
 * in order, and while a stream has any, all its new requests join them.
 */
export class OutboxChanges {
  /** One for each of `changes.outboxAdded`. The commit gives them their ids. */
  readonly added: Owed[] = [];
  /** Rows that this process has done with, once the commit is through. */
  readonly ended: number[] = [];
  private readonly fanOuts: FanOut[];

  constructor(
    private readonly changes: Changes,
    private readonly addresser: Addresser,
    fanOuts: readonly FanOut[],
  ) {
    this.fanOuts = [...fanOuts];
  }

  /** A recall finds only rows that have been spread. */
  recallsTooEarly(key: RecordKey, { outboxEffects, refusal }: Step): boolean {
    if (refusal || !outboxEffects) return false;
    return outboxEffects.some((effect) => effect.type === 'recall' && this.fanOutOf(key, effect.instance, effect.kind));
  }

  follow(key: RecordKey, { at, sends, outboxEffects = [] }: Step): void {
    const { changes } = this;
    for (let start = 0, end = 1; start < sends.length; start = end++) {
      while (sends[end]?.request === sends[start]?.request) end++;
      this.addCopies(key, sends.slice(start, end), at);
    }
    for (const effect of outboxEffects) {
      if (effect.type === 'queue') changes.queueUpdates.push(effect.change);
      else {
        const topic = topicOf(key, effect.instance, effect.kind);
        for (const recipient of effect.to) changes.queueUpdates.push({ kind: 'recall', recipient, topic });
      }
    }
  }

  spread(owed: Owed): void {
    const { item } = owed;
    const { recipients = [], fanOut = 0 } = item.slice ?? {};
    // It comes again after a commit whose outcome was unknown, or from a node that has lost its lease.
    const isSpread = owed.id < (this.fanOutOf(item.key, item.owner, item.request.kind)?.firstRow ?? Infinity);
    this.remove(owed);
    if (isSpread) return;
    recipients.forEach((to, index) => {
      const { owner, request, giveUpAt, attempt } = item;
      const send = { number: item.number + index, owner, to, request, giveUpAt, attempt };
      this.addRequest(this.itemOf(item.key, send, item.owedSince), fanOut);
    });
  }

  remove(owed: Owed): void {
    this.changes.outboxRemoved.push(owed.id);
    this.end(owed);
  }

  keep(owed: Owed, isAside: boolean): void {
    const { id: row, item, firstAttempt, place } = owed;
    const failures = item.attempt + 1 - firstAttempt;
    // An outcome comes again after a commit that was reported as failed, and that commit may have put the row aside.
    const stream = isAside ? null : (place?.stream ?? null);
    this.changes.queueUpdates.push({ kind: 'keep', recipient: item.to, row, failures, stream });
    this.end(owed);
  }

  /** These were not tried, and wait in the store again. */
  giveBack(rows: readonly Owed[]): void {
    for (const { id: row, item } of rows) {
      this.changes.queueUpdates.push({ kind: 'giveBack', recipient: item.to, row });
      this.ended.push(row);
    }
  }

  /** The row stays in the store, but no other waits behind it. */
  leaveStream(row: number, place: Place): void {
    this.changes.queueUpdates.push(
      { kind: 'leaveStream', recipient: place.recipient, row },
      { kind: 'advance', ...place },
    );
  }

  /** The row stays owed, but not by this process: its record is set aside, or too new. */
  putOff(owed: Owed, where: 'outboxShelved' | 'outboxHandedOver', key: RecordKey): void {
    this.changes[where].push({ id: owed.id, key });
    this.end(owed);
  }

  private fanOutOf(key: RecordKey, owner: string, kind: string): FanOut | undefined {
    if (this.fanOuts.length === 0) return undefined;
    const wanted = topicHash(topicOf(key, owner, kind));
    return this.fanOuts.find(({ topic }) => topic === wanted);
  }

  /** Of one request, numbered in their order. */
  private addCopies(key: RecordKey, copies: Send[], at: number): void {
    const { sliceSize } = this.addresser;
    const [first] = copies;
    const stream = first?.attempt === 1 ? this.addresser.streamOf(first) : undefined;
    const isSliced = copies.length > sliceSize || this.fanOuts.some((each) => each.stream === stream);
    if (!first || stream === undefined || !isSliced) {
      for (const send of copies) this.addRequest(this.itemOf(key, send, at), copies.length);
      return;
    }
    const topic = topicHash(topicOf(key, first.owner, first.request.kind));
    this.fanOuts.push({ stream, topic, firstRow: Infinity });
    for (let start = 0; start < copies.length; start += sliceSize) {
      const item = this.itemOf(key, { ...first, number: first.number + start, to: FAN_OUTS, callId: '' }, at);
      item.slice = { recipients: copies.slice(start, start + sliceSize).map(({ to }) => to), fanOut: copies.length };
      this.addRow(item, FAN_OUTS, stream);
    }
  }

  private itemOf(key: RecordKey, send: Send, owedSince: number | undefined): OutboxItem {
    const { number, owner, to, request, giveUpAt, attempt, callId = this.addresser.callId() } = send;
    return { number, owner, to, request, giveUpAt, attempt, key, callId, owedSince };
  }

  private addRequest(item: OutboxItem, fanOut: number): void {
    const lane = this.addresser.laneOf(item, fanOut);
    this.addRow(item, lane, this.addresser.streamOf(item, lane));
  }

  private addRow(item: OutboxItem, lane: string, stream: string | undefined): void {
    const { key, owner, request, to: recipient } = item;
    const place = stream === undefined ? stream : { recipient, stream, topic: topicOf(key, owner, request.kind) };
    this.added.push({ id: 0, lane, item, firstAttempt: item.attempt, place });
    this.changes.outboxAdded.push({ lane, item: pack(item), place });
  }

  private end({ id, place }: Owed): void {
    this.ended.push(id);
    if (place) this.changes.queueUpdates.push({ kind: 'advance', recipient: place.recipient, stream: place.stream });
  }
}
