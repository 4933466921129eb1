/** A client of the gateway API. It needs `fetch`, and of the server nothing but the types of its JSON. */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, UserError } from '../../platform/errors.js';
import type {
  Accepted,
  Affiliations,
  FeedEvent,
  MessageRequest,
  NotificationRequest,
} from '../../roles/iwf/schemas.js';

const POLL_SECONDS = 25;
/** Longer than any poll: an IWF that is silent for this long is gone. */
const TIMEOUT_MS = 40_000;
const RETRY_MS = 1000;

/** The IWF said no, and would say it again. */
export class Refused extends UserError {
  constructor(
    readonly status: number,
    detail: string,
  ) {
    super(detail);
  }
}

export interface GatewayOptions {
  /** Where the IWF's HTTP listens, such as `http://127.0.0.1:8080`. */
  url: string;
  token: string;
  /** Ends `events`. Any other call that is under way rejects. */
  signal: AbortSignal;
  /** Called once for each request that finds the IWF away. The request is repeated until it is answered. */
  onAway?(cause: string): void;
}

export class GatewayApi {
  constructor(private readonly options: GatewayOptions) {}

  /** The Message ID is chosen here, so that a repeat cannot become a second message. */
  send(message: MessageRequest): Promise<Accepted> {
    return this.call('POST', '/messages', { messageId: randomUUID(), ...message });
  }

  notify({ from, conversationId, messageId, disposition }: NotificationRequest): Promise<Accepted> {
    return this.call('POST', '/notifications', { from, conversationId, messageId, disposition });
  }

  groupsOf(user: string): Promise<Affiliations> {
    return this.call('GET', `/affiliations?user=${encodeURIComponent(user)}`);
  }

  affiliate(user: string, groups: string[]): Promise<Affiliations> {
    return this.call('PUT', '/affiliations', { user, groups });
  }

  /** Each event, in order. The next poll acknowledges those that the caller has finished with. */
  async *events(): AsyncGenerator<FeedEvent> {
    for (let after = 0; ;) {
      let events: FeedEvent[] = [];
      try {
        ({ events } = await this.call<{ events: FeedEvent[] }>('GET', `/events?after=${after}&wait=${POLL_SECONDS}`));
      } catch (error) {
        if (this.options.signal.aborted) return;
        if (!(error instanceof Refused && error.status === 409)) throw error;
        after = 0;
      }
      for (const event of events) {
        yield event;
        after = event.cursor;
      }
    }
  }

  private async call<Reply>(method: string, path: string, body?: object): Promise<Reply> {
    const { url, token, signal } = this.options;
    for (let isFirst = true; ; isFirst = false) {
      try {
        const response = await fetch(`${url}/iwf/v1${path}`, {
          method,
          headers: { authorization: `Bearer ${token}`, ...(body && { 'content-type': 'application/json' }) },
          body: body && JSON.stringify(body),
          signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]),
        });
        if (response.ok) return (await response.json()) as Reply;
        const isProblem = response.headers.get('content-type')?.startsWith('application/problem+json');
        const detail = isProblem ? ((await response.json()) as { detail: string }).detail : `HTTP ${response.status}`;
        // A 5xx without problem details is a proxy's.
        const mayPass = response.status === 503 || (response.status >= 500 && !isProblem);
        throw mayPass ? new Error(detail) : new Refused(response.status, detail);
      } catch (error) {
        if (error instanceof Refused || signal.aborted) throw error;
        if (isFirst) this.options.onAway?.(messageOf((error as Error).cause ?? error));
        await sleep(RETRY_MS, undefined, { signal });
      }
    }
  }
}
