/** One gateway's feed: all that the machines offer to its radios, in commit order, until it is acknowledged. */
import type { MachineEvent } from '../../../machines/vocabulary/effects.js';
import type { FeedItem, SdsItem } from '../../../machines/vocabulary/feed.js';
import type { SdsDisposition, SdsDispositionRequest } from '../../codec/binary/messages.js';
import { FormatError, unpack } from '../../engine/format.js';
import { SetAside } from '../../engine/jobs.js';
import { machineOf } from '../../engine/statechart.js';
import { idsOf } from '../../procedures/keys.js';
import { messageOf } from '../../platform/errors.js';
import type { Settings } from '../../settings/schema.js';
import type { FeedRow } from '../../store/store.js';
import type { Bodies } from '../../wire/bodies.js';
import type { Context } from '../common/context.js';
import { GatewayError } from './errors.js';
import { fromStore, type Ledger } from './ledger.js';
import { gatewayNameOf } from './radios.js';
import { GATEWAY_LIMITS, type FeedEvent, type Ids, type Settlement } from './schemas.js';
import { contentIn, isoTime } from './sds.js';
import type { Watch } from './watch.js';

export interface FeedReading {
  after: number;
  limit?: number;
  waitMs?: number;
  signal?: AbortSignal;
}

/** The gateway that has the row's radio now. Undefined for a row that cannot be read, which any gateway may report. */
export function ownerOf(context: Context, { item }: FeedRow): string | undefined {
  try {
    return gatewayNameOf(context, (unpack(item) as FeedItem).to);
  } catch {
    return undefined;
  }
}

export class Feed {
  private readers = 0;
  /** Under these settings, no row up to this cursor is this gateway's. It spares reading another's backlog again. */
  private floor: { settings?: Settings; cursor: number } = { cursor: 0 };

  constructor(
    private readonly context: Context,
    private readonly gateway: string,
    private readonly ledger: Ledger,
    private readonly offers: Watch,
  ) {}

  /** Refuses a cursor that would pass over events which the gateway has never seen, as after a restore from a backup. */
  async check(cursor: number): Promise<void> {
    if (cursor === 0) return;
    const last = await fromStore(this.context.store.lastCursor());
    if (cursor > last) {
      throw new GatewayError('cursorAhead', `this feed's last cursor is ${last}, not ${cursor}; read again from 0`);
    }
    const shown = await this.ledger.shownTo(this.gateway);
    if (cursor <= shown) return;
    for await (const [unseen] of this.rows({ after: shown })) {
      if (!unseen || unseen.cursor > cursor) return;
      throw new GatewayError('cursorAhead', `event ${unseen.cursor} has not been read yet; read again from 0`);
    }
  }

  /** Takes this event and all before it off the feed. */
  async acknowledge(cursor: number): Promise<void> {
    if (cursor === 0) return;
    await this.check(cursor);
    for await (const rows of this.rows({ after: 0 })) {
      const taken = rows.filter((row) => row.cursor <= cursor);
      await Promise.all(taken.map((row) => this.tell(row, { type: 'gateway.ack' })));
      if (taken.length < rows.length) return;
    }
  }

  /** Takes one event off the feed. One that is gone, or is another gateway's, is left alone. */
  async settle({ cursor, failure: reason }: Settlement): Promise<void> {
    await this.check(cursor);
    const [row] = await fromStore(this.context.store.readFeed(cursor - 1, 1));
    if (row?.cursor !== cursor || ownerOf(this.context, row) !== this.gateway) return;
    const hasFailed = reason !== undefined && machineOf(row.name) === 'iwfDelivery';
    await this.tell(row, hasFailed ? { type: 'gateway.failed', reason } : { type: 'gateway.ack' });
  }

  /** The events after a cursor, once there are any or the wait is over. They stay on the feed. */
  async read({ after, limit = GATEWAY_LIMITS.pageEvents, waitMs = 0, signal }: FeedReading): Promise<FeedEvent[]> {
    const look = (): Promise<FeedEvent[] | undefined> => this.page(after, Math.min(limit, GATEWAY_LIMITS.pageEvents));
    const ms = Math.min(waitMs, GATEWAY_LIMITS.waitSeconds * 1000);
    const events = (await this.offers.until(this.gateway, look, ms, signal)) ?? [];
    const last = events.at(-1);
    if (last) await this.ledger.noteShown(this.gateway, last.cursor);
    return events;
  }

  /** Counts `reader` against the limit of readers for as long as it runs. */
  async admit<Value>(reader: () => Promise<Value>): Promise<Value> {
    if (this.readers >= GATEWAY_LIMITS.readers) {
      throw new GatewayError('tooManyReaders', `${GATEWAY_LIMITS.readers} requests are reading the feed already`);
    }
    this.readers += 1;
    try {
      return await reader();
    } finally {
      this.readers -= 1;
    }
  }

  /** This gateway's rows, in batches that are never empty. */
  private async *rows({
    after,
    batch = GATEWAY_LIMITS.pageEvents,
  }: {
    after: number;
    batch?: number;
  }): AsyncGenerator<FeedRow[]> {
    const { store, directory } = this.context;
    if (this.floor.settings !== directory.latest) this.floor = { settings: directory.latest, cursor: 0 };
    const { floor } = this;
    let isAtFloor = after <= floor.cursor;
    for (let at = Math.max(after, floor.cursor); ; batch = GATEWAY_LIMITS.pageEvents) {
      const rows = await fromStore(store.readFeed(at, batch));
      const own = rows.filter((row) => (ownerOf(this.context, row) ?? this.gateway) === this.gateway);
      at = rows.at(-1)?.cursor ?? at;
      if (isAtFloor) floor.cursor = Math.max(floor.cursor, own[0] ? own[0].cursor - 1 : at);
      isAtFloor &&= own.length === 0;
      if (own.length > 0) yield own;
      if (rows.length < batch) return;
    }
  }

  private async page(after: number, limit: number): Promise<FeedEvent[] | undefined> {
    const events: FeedEvent[] = [];
    let octets = 0;
    for await (const rows of this.rows({ after, batch: limit })) {
      for (const row of rows) {
        const event = await this.render(row);
        if (!event) continue;
        events.push(event);
        octets += JSON.stringify(event).length;
        if (events.length === limit || octets > GATEWAY_LIMITS.pageOctets) return events;
      }
    }
    return events.length > 0 ? events : undefined;
  }

  /** Undefined for a row that cannot be shown. One damaged record must not stop the feed. */
  private async render(row: FeedRow): Promise<FeedEvent | undefined> {
    const { cursor, key } = row;
    const ids = idsOf(key) as Ids;
    try {
      const item = unpack(row.item) as FeedItem;
      if (item.type === 'sds') return await this.renderSds(row, item, ids);
      if (item.type === 'alert') return { cursor, ...item, ...ids };
      const disposition = item.disposition as SdsDisposition;
      if (item.type === 'notification')
        return { cursor, ...item, ...ids, disposition, dateTime: isoTime(item.dateTime) };
      const { type, to, status: sipStatus, reason: warning } = item;
      const outcome = sipStatus < 300 ? 'accepted' : 'refused';
      return { cursor, type, to, ...ids, disposition, outcome, sipStatus, warning };
    } catch (error) {
      if (error instanceof SetAside) return undefined;
      if (!(error instanceof FormatError)) throw error;
      this.context.log.error(
        { ...ids, cursor, cause: messageOf(error) },
        'an event of the gateway feed cannot be read',
      );
      await this.tell(row, { type: 'feed.unreadable' });
      return undefined;
    }
  }

  private async renderSds(
    { cursor, key }: FeedRow,
    { to, message, owes, talkgroup }: SdsItem,
    ids: Ids,
  ): Promise<FeedEvent> {
    const content = await this.context.engine.content(key, message.content);
    if (!content) throw new FormatError('its content is missing or damaged');
    const { sender: from, group } = message;
    const disposition = owes as SdsDispositionRequest | undefined;
    return {
      cursor,
      type: 'sds',
      from,
      to,
      group,
      talkgroup,
      ...ids,
      disposition,
      ...contentIn(unpack(content) as Bodies),
    };
  }

  private async tell({ key, name }: FeedRow, event: MachineEvent): Promise<void> {
    try {
      await this.context.engine.submit({ key, input: { instance: name, event } });
    } catch (error) {
      if (!(error instanceof SetAside)) throw error;
    }
  }
}
