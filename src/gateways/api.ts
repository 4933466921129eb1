/** A client of the gateway API. It needs `fetch`, and of the server nothing but the types of its JSON. */
import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, UserError } from '../platform/errors.js';
import type {
  Accepted,
  Affiliations,
  AlertRequest,
  FeedEvent,
  HealthReport,
  MessageRequest,
  NotificationRequest,
  Settlement,
} from '../roles/iwf/schemas.js';

export type { Accepted, FeedEvent, HealthReport, MessageRequest, NotificationRequest };

const POLL_SECONDS = 25;
/** Longer than any poll: an IWF that is silent for this long is gone. */
const TIMEOUT_MS = 40_000;
const RETRY_MS = 1000;

/** The IWF said no. */
export class GatewayRefused extends UserError {
  override readonly name = 'GatewayRefused';

  constructor(
    /** The HTTP status. */
    readonly status: number,
    detail: string,
    /** Set where an MCData function refused, and not the API itself. */
    readonly sipStatus?: number,
  ) {
    super(detail);
  }

  /** The token or the URL is wrong, so no function has seen the request. */
  get isMisdirected(): boolean {
    return this.status === 401 || (this.status === 404 && this.sipStatus === undefined);
  }

  /** True where the request itself is not at fault: it is misdirected, or the radio must wait its turn. */
  get mayPass(): boolean {
    return this.isMisdirected || this.status === 429;
  }
}

export interface GatewayApiOptions {
  /** Where the IWF's HTTP listens, such as `http://127.0.0.1:8080`. */
  url: string;
  token: string;
  /** Ends `events`. Any other call that is under way rejects. */
  signal?: AbortSignal;
  /** Called once for each request that finds the IWF away. The request is repeated until it is answered. */
  onAway?(cause: string): void;
}

export class GatewayApi {
  private readonly signal: AbortSignal;

  constructor(private readonly options: GatewayApiOptions) {
    this.signal = options.signal ?? new AbortController().signal;
    setMaxListeners(0, this.signal);
  }

  /** The Message ID is chosen here, so that a repeat cannot become a second message. */
  send(message: MessageRequest): Promise<Accepted> {
    return this.call('POST', '/messages', { ...message, messageId: message.messageId ?? randomUUID() });
  }

  notify({ from, conversationId, messageId, disposition, reason }: NotificationRequest): Promise<Accepted> {
    return this.call('POST', '/notifications', { from, conversationId, messageId, disposition, reason });
  }

  /** Raises or cancels a radio's emergency alert. */
  alert(alert: AlertRequest): Promise<Accepted> {
    return this.call('POST', '/alerts', { ...alert, messageId: alert.messageId ?? randomUUID() });
  }

  groupsOf(user: string): Promise<Affiliations> {
    return this.call('GET', `/affiliations?user=${encodeURIComponent(user)}`);
  }

  affiliate(user: string, groups: string[]): Promise<Affiliations> {
    return this.call('PUT', '/affiliations', { user, groups });
  }

  /** Takes one event off the feed. With `failure`, the sender of an SDS gets UNDELIVERED. */
  settle({ cursor }: Pick<Settlement, 'cursor'>, failure?: string): Promise<void> {
    return this.call('POST', '/events/settle', { cursor, failure });
  }

  reportHealth(health: HealthReport): Promise<void> {
    return this.call('PUT', '/health', health);
  }

  /**
   * Each event, in order. The next poll acknowledges those that the caller has finished with. With `acknowledge: false`
   * it does not, and the caller settles each. An event can come again until it is acknowledged or settled.
   */
  async *events({ acknowledge = true } = {}): AsyncGenerator<FeedEvent> {
    const query = `wait=${POLL_SECONDS}${acknowledge ? '' : '&acknowledge=false'}`;
    for (let after = 0; ;) {
      let events: FeedEvent[] = [];
      try {
        ({ events } = await this.call<{ events: FeedEvent[] }>('GET', `/events?after=${after}&${query}`));
      } catch (error) {
        if (this.signal.aborted) return;
        if (!(error instanceof GatewayRefused && error.status === 409)) throw error;
        after = 0;
      }
      for (const event of events) {
        yield event;
        after = event.cursor;
      }
    }
  }

  private async call<Reply>(method: string, path: string, body?: object): Promise<Reply> {
    for (let isFirst = true; ; isFirst = false) {
      try {
        return await this.callOnce(method, path, body);
      } catch (error) {
        if (error instanceof GatewayRefused || this.signal.aborted) throw error;
        if (isFirst) this.options.onAway?.(messageOf((error as Error).cause ?? error));
        await sleep(RETRY_MS, undefined, { signal: this.signal });
      }
    }
  }

  private async callOnce<Reply>(method: string, path: string, body?: object): Promise<Reply> {
    const { url, token } = this.options;
    this.signal.throwIfAborted();
    // AbortSignal.any would leave something behind on the lasting signal for every request.
    const ending = new AbortController();
    const end = (): void => ending.abort(this.signal.reason ?? new Error(`no answer in ${TIMEOUT_MS / 1000} s`));
    const timer = setTimeout(end, TIMEOUT_MS);
    this.signal.addEventListener('abort', end);
    try {
      const response = await fetch(`${url.replace(/\/+$/, '')}/iwf/v1${path}`, {
        method,
        headers: { authorization: `Bearer ${token}`, ...(body && { 'content-type': 'application/json' }) },
        body: body && JSON.stringify(body),
        signal: ending.signal,
      });
      if (response.ok) return (response.status === 204 ? undefined : await response.json()) as Reply;
      const isProblem = response.headers.get('content-type')?.startsWith('application/problem+json');
      const problem = isProblem ? ((await response.json()) as { detail: string; sipStatus?: number }) : undefined;
      const detail = problem?.detail ?? `HTTP ${response.status}`;
      // A 5xx without problem details is a proxy's.
      const isAway = response.status === 503 || (response.status >= 500 && !problem);
      throw isAway ? new Error(detail) : new GatewayRefused(response.status, detail, problem?.sipStatus);
    } finally {
      clearTimeout(timer);
      this.signal.removeEventListener('abort', end);
    }
  }
}
