/** An LMR gateway that knows only the HTTP API. */
import { expect } from '@jest/globals';
import { feedEvent } from '../../src/roles/iwf/schemas.js';
import { GATEWAY_TOKEN } from './site.js';
import { waitFor } from './waitFor.js';

export type Json = Record<string, unknown>;
export type FeedEvent = Json & { cursor: number; conversationId: string; messageId: string };

export class Gateway {
  cursor = 0;

  constructor(
    public url: string,
    readonly token = GATEWAY_TOKEN,
  ) {}

  async call(method: string, path: string, body?: unknown, token = this.token) {
    const response = await fetch(`${this.url}/iwf/v1${path}`, {
      method,
      headers: { authorization: `Bearer ${token}`, ...(body !== undefined && { 'content-type': 'application/json' }) },
      body: body === undefined ? undefined : JSON.stringify(body),
    });
    const text = await response.text();
    return { status: response.status, body: (text ? JSON.parse(text) : {}) as Json, headers: response.headers };
  }

  send(message: Json) {
    return this.call('POST', '/messages', message);
  }

  notify(from: string, ids: { conversationId: string; messageId: string }, disposition: string) {
    const { conversationId, messageId } = ids;
    return this.call('POST', '/notifications', { from, conversationId, messageId, disposition });
  }

  affiliate(user: string, groups: string[]) {
    return this.call('PUT', '/affiliations', { user, groups });
  }

  async groupsOf(user: string) {
    return (await this.call('GET', `/affiliations?user=${encodeURIComponent(user)}`)).body.groups as Json[];
  }

  ack(cursor: number) {
    return this.call('POST', '/events/ack', { cursor });
  }

  /** All that is on the feed, without acknowledging any of it. */
  async peek() {
    return (await this.call('GET', '/events')).body.events as FeedEvent[];
  }

  /** The next event, acknowledged. It must have no member that the OpenAPI document lacks. */
  async next() {
    const event = await waitFor('an event on the feed', async () => {
      const { body } = await this.call('GET', `/events?after=${this.cursor}&wait=5&limit=1`);
      return (body.events as FeedEvent[])[0];
    });
    expect(feedEvent.parse(event)).toEqual(event);
    await this.ack((this.cursor = event.cursor));
    return event;
  }
}

/** A binary message in hex, without the Date and time that begins at this octet. */
export const undated = (octets: Buffer | undefined, at: number) =>
  `${octets?.toString('hex', 0, at)}${octets?.toString('hex', at + 5)}`;

/** What a notification says, whenever it was made. */
export const said = (octets: Buffer | undefined) => undated(octets, 2);
