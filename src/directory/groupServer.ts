// Group documents from a group management server, over XCAP (TS 24.481 7.2.10.2).
import { once } from 'node:events';
import { get as httpGet, type IncomingMessage } from 'node:http';
import { get as httpsGet } from 'node:https';
import { type GroupDocument, readGroupDocument } from '../codec/documents/groupDocument.js';
import { CODEC_LIMITS } from '../codec/limits.js';
import type { Clock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import type { Log } from '../platform/log.js';
import { Lru } from '../platform/lru.js';
import type { Settings } from '../settings/schema.js';
import { canonicalUri, isUri } from '../sip/message/uri.js';

const MAX_FETCHES = 256;
const MAX_ID_LENGTH = 1024;
const CACHE_OCTETS = 64 * 2 ** 20;
const ENTRY_OCTETS = 2048;
/** A group that has just been created is found after this long at most. */
const UNKNOWN_MS = 5000;
/** How long a cached document still serves once the server has stopped answering. */
const OUTAGE_MS = 3_600_000;

/** Request Timeout, Too Early and Too Many Requests say nothing about the document. */
const BUSY = [408, 425, 429];

type ServerSettings = NonNullable<Settings['groups']['server']>;

/** `status` is the SIP status to refuse with. `reason` holds nothing that the server sent. */
export type GroupLookup =
  { kind: 'found'; group: GroupDocument } | { kind: 'unknown' } | { kind: 'failed'; status: number; reason: string };

interface Cached {
  lookup: GroupLookup;
  etag?: string;
  octets: number;
  /** When the server last confirmed that the document is current. */
  confirmedAt: number;
  freshUntil: number;
  /** A reload replaces the settings, and so has every document checked again. */
  askedWith: ServerSettings;
}

type Answer = { status: number; etag?: string; body?: Buffer } | { status: 502 | 504; outage: string };

const failed = (status: number, what: string): GroupLookup => ({
  kind: 'failed',
  status,
  reason: `the group management server ${what}`,
});

/** A 401 or 407 would ask the SIP client for credentials, and other HTTP statuses mean something else in SIP. */
function sipStatusOf(httpStatus: number): number {
  if ([401, 403, 407].includes(httpStatus)) return 403;
  if (BUSY.includes(httpStatus)) return 503;
  return httpStatus >= 500 && httpStatus <= 504 ? httpStatus : 502;
}

/** Undefined when the body is over the limit. */
async function boundedBody(response: IncomingMessage): Promise<Buffer | undefined> {
  const chunks: Uint8Array[] = [];
  let octets = 0;
  for await (const chunk of response as AsyncIterable<Uint8Array>) {
    octets += chunk.length;
    if (octets > CODEC_LIMITS.groupDocumentOctets) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export class GroupServer {
  private readonly cache = new Lru<Cached>(CACHE_OCTETS, ({ octets }) => ENTRY_OCTETS + octets);
  private readonly fetching = new Map<string, Promise<GroupLookup>>();

  constructor(
    private settings: ServerSettings,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** For a reload. The cache stays unless the settings name another server, because this one may be away just now. */
  reloaded(settings: ServerSettings): GroupServer {
    if (settings.xcapRoot !== this.settings.xcapRoot) return new GroupServer(settings, this.clock, this.log);
    this.settings = { ...settings };
    return this;
  }

  group(id: string, spelling = canonicalUri): GroupLookup | Promise<GroupLookup> {
    const cached = this.cache.get(id);
    if (cached?.askedWith === this.settings && this.clock.elapsed() < cached.freshUntil) return cached.lookup;
    // An ID comes from a request, and must stay one segment of the path.
    if (id.length > MAX_ID_LENGTH || !isUri(id)) return { kind: 'unknown' };

    let fetching = this.fetching.get(id);
    if (fetching) return fetching;
    if (this.fetching.size >= MAX_FETCHES) {
      return this.usableInOutage(cached) ? cached.lookup : failed(500, 'has too many requests waiting');
    }
    fetching = this.refresh(id, cached, spelling).finally(() => this.fetching.delete(id));
    this.fetching.set(id, fetching);
    return fetching;
  }

  private usableInOutage(cached: Cached | undefined): cached is Cached {
    return cached?.lookup.kind === 'found' && this.clock.elapsed() < cached.confirmedAt + OUTAGE_MS;
  }

  private async refresh(id: string, cached: Cached | undefined, spelling: typeof canonicalUri): Promise<GroupLookup> {
    const askedWith = this.settings;
    const answer = await this.get(id, cached?.etag);
    const now = this.clock.elapsed();
    const keep = (entry: Omit<Cached, 'freshUntil' | 'askedWith'>, freshMs = this.settings.revalidate): GroupLookup => {
      this.cache.set(id, { ...entry, askedWith, freshUntil: now + freshMs });
      return entry.lookup;
    };
    const refuse = (status: number, what: string, cause?: string): GroupLookup => {
      this.cache.delete(id);
      this.log.warn({ group: id, cause }, `the group management server ${what}`);
      return failed(status, what);
    };

    if ('outage' in answer || answer.status >= 500 || BUSY.includes(answer.status)) {
      const what = 'outage' in answer ? answer.outage : `answered ${answer.status}`;
      if (!this.usableInOutage(cached)) return refuse(sipStatusOf(answer.status), what);
      this.log.warn({ group: id }, `the group management server ${what}; the cached document stays in use`);
      return keep(cached);
    }
    if (answer.status === 304 && cached?.etag) return keep({ ...cached, confirmedAt: now });
    if (answer.status === 404) {
      const freshMs = Math.min(UNKNOWN_MS, this.settings.revalidate);
      return keep({ lookup: { kind: 'unknown' }, octets: 0, confirmedAt: now }, freshMs);
    }
    if (answer.status !== 200) return refuse(sipStatusOf(answer.status), `answered ${answer.status}`);
    if (!answer.body) return refuse(502, 'sent a document over the size limit');
    try {
      const group = readGroupDocument(answer.body, spelling);
      if (group.id !== id) return refuse(502, 'sent the document of another group', group.id);
      const lookup = { kind: 'found', group } as const;
      return keep({ lookup, etag: answer.etag, octets: answer.body.length, confirmedAt: now });
    } catch (error) {
      return refuse(502, 'sent a document that cannot be read', messageOf(error));
    }
  }

  /** Not by `fetch`, which refuses the ports that browsers must avoid, 5060 among them. Follows no redirect. */
  private async get(id: string, etag: string | undefined): Promise<Answer> {
    const { xcapRoot, token, timeout } = this.settings;
    const request = new AbortController();
    const cancelTimer = this.clock.after(timeout, () => request.abort());
    try {
      const url = `${xcapRoot}/org.openmobilealliance.groups/global/byGroupID/${encodeURIComponent(id)}`;
      const headers = {
        accept: 'application/vnd.oma.poc.groups+xml',
        'accept-encoding': 'identity',
        ...(token && { authorization: `Bearer ${token}` }),
        ...(etag && { 'if-none-match': etag }),
      };
      const send = url.startsWith('https:') ? httpsGet : httpGet;
      // An error after the head also ends the body, and is caught there.
      const sent = send(url, { headers, signal: request.signal, agent: false }).on('error', () => undefined);
      const [response] = (await once(sent, 'response')) as [IncomingMessage];
      return { status: response.statusCode ?? 502, etag: response.headers.etag, body: await boundedBody(response) };
    } catch (error) {
      if (request.signal.aborted) return { status: 504, outage: 'did not answer in time' };
      const { code } = error as NodeJS.ErrnoException;
      return { status: 502, outage: `cannot be reached${code ? ` (${code})` : ''}` };
    } finally {
      cancelTimer();
    }
  }
}
