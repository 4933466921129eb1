/** The gateway's feed: all that the machines offer to LMR users, in commit order, until it is acknowledged. */
import type { FeedItem, SdsItem } from '../../../machines/vocabulary/feed.js';
import type { SdsDisposition, SdsDispositionRequest } from '../../codec/messages.js';
import { FormatError, unpack } from '../../engine/format.js';
import { SetAside, Unavailable } from '../../engine/jobs.js';
import { idsOf } from '../../engine/record.js';
import { messageOf } from '../../platform/errors.js';
import type { FeedRow } from '../../store/store.js';
import type { Parcel } from '../../wire/parcel.js';
import type { Site } from '../site.js';
import { GatewayError } from './errors.js';
import { GATEWAY_LIMITS, type FeedEvent, type Ids } from './schemas.js';
import { contentIn, isoTime } from './sds.js';
import { Watch } from './watch.js';

const OFFERS = 'offers';

export interface FeedReading {
  after: number;
  limit?: number;
  waitMs?: number;
  signal?: AbortSignal;
}

function fromStore<Value>(reading: Promise<Value>): Promise<Value> {
  return reading.catch(() => {
    throw new Unavailable('the store cannot be read');
  });
}

export class Feed {
  private readonly watch: Watch;
  private readers = 0;

  constructor(private readonly site: Site) {
    this.watch = new Watch(site.clock);
    site.engine.on('step', ({ step }) => {
      if (step.feed.some(([, item]) => item !== undefined)) this.watch.wake(OFFERS);
    });
  }

  /** Takes this event and all before it off the feed. */
  async acknowledge(cursor: number): Promise<void> {
    if (cursor === 0) return;
    const { store } = this.site;
    // After a restore from a backup, the gateway's cursor would acknowledge events that it has never seen.
    const last = await fromStore(store.lastCursor());
    if (cursor > last) {
      throw new GatewayError('cursorAhead', `this feed's last cursor is ${last}, not ${cursor}; read again from 0`);
    }
    for (let after = 0; after < cursor;) {
      const rows = await fromStore(store.readFeed(after, GATEWAY_LIMITS.pageEvents));
      await Promise.all(rows.filter((row) => row.cursor <= cursor).map((row) => this.tell(row, 'gateway.ack')));
      after = rows.at(-1)?.cursor ?? cursor;
    }
  }

  /** The events after a cursor, once there are any or the wait is over. Reading changes nothing. */
  async read({ after, limit = GATEWAY_LIMITS.pageEvents, waitMs = 0, signal }: FeedReading): Promise<FeedEvent[]> {
    const look = (): Promise<FeedEvent[] | undefined> => this.page(after, Math.min(limit, GATEWAY_LIMITS.pageEvents));
    return (await this.watch.until(OFFERS, look, Math.min(waitMs, GATEWAY_LIMITS.waitSeconds * 1000), signal)) ?? [];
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

  private async page(after: number, limit: number): Promise<FeedEvent[] | undefined> {
    const rows = await fromStore(this.site.store.readFeed(after, limit));
    const events: FeedEvent[] = [];
    let octets = 0;
    for (const row of rows) {
      const event = await this.render(row);
      if (!event) continue;
      events.push(event);
      octets += JSON.stringify(event).length;
      if (octets > GATEWAY_LIMITS.pageOctets) break;
    }
    if (events.length > 0) return events;
    const last = rows.at(-1);
    return last && this.page(last.cursor, limit);
  }

  /** Undefined for a row that cannot be shown. One damaged record must not stop the feed. */
  private async render(row: FeedRow): Promise<FeedEvent | undefined> {
    const { cursor, key } = row;
    const ids = idsOf(key) as Ids;
    try {
      const item = unpack(row.item) as FeedItem;
      if (item.type === 'sds') return await this.renderSds(row, item, ids);
      const disposition = item.disposition as SdsDisposition;
      if (item.type === 'notification')
        return { cursor, ...item, ...ids, disposition, dateTime: isoTime(item.dateTime) };
      const { type, to, status: sipStatus, reason: warning } = item;
      const outcome = sipStatus < 300 ? 'accepted' : 'refused';
      return { cursor, type, to, ...ids, disposition, outcome, sipStatus, warning };
    } catch (error) {
      if (error instanceof SetAside) return undefined;
      if (!(error instanceof FormatError)) throw error;
      this.site.log.error({ ...ids, cursor, cause: messageOf(error) }, 'an event of the gateway feed cannot be read');
      await this.tell(row, 'feed.unreadable');
      return undefined;
    }
  }

  private async renderSds({ cursor, key }: FeedRow, { to, message, owes }: SdsItem, ids: Ids): Promise<FeedEvent> {
    const content = await this.site.engine.content(key, message.content);
    if (!content) throw new FormatError('its content is missing or damaged');
    const { sender: from, group } = message;
    const disposition = owes as SdsDispositionRequest | undefined;
    return { cursor, type: 'sds', from, to, group, ...ids, disposition, ...contentIn(unpack(content) as Parcel) };
  }

  private async tell({ key, name }: FeedRow, type: 'gateway.ack' | 'feed.unreadable'): Promise<void> {
    try {
      await this.site.engine.submit({ key, input: { instance: name, event: { type } } });
    } catch (error) {
      if (!(error instanceof SetAside)) throw error;
    }
  }
}
