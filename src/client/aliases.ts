/** The client's functional aliases (TS 24.282 22.2.1). The 200 to a PUBLISH confirms nothing: the NOTIFY does. */
import { FOREVER } from '../../machines/affiliation/facts.js';
import { ICSI, MEDIA_TYPE } from '../codec/constants.js';
import { readAliasPidf, writeAliasPidf } from '../codec/documents/aliasPidf.js';
import { writeMcdataInfo } from '../codec/documents/mcdataInfo.js';
import type { Random } from '../platform/random.js';
import type { Answer, HeaderList, SipRequest } from '../sip/message/message.js';
import { writeParts } from '../sip/message/mime.js';
import { canonicalUri } from '../sip/message/uri.js';
import { ClientError } from './error.js';
import type { Link } from './link.js';
import type { AliasState } from './types.js';

const NOTIFY_WAIT_MS = 15_000;

const presence = (expires: number): HeaderList => [
  ['P-Preferred-Service', ICSI.mcdata],
  ['Event', 'presence'],
  ['Expires', String(expires)],
];

interface Owner {
  user: string;
  clientId: string;
  contact: string;
}

export class Aliases {
  /** The Call-ID of the subscription. */
  private subscription: string | undefined;
  private readonly awaited = new Map<string, (state: AliasState) => void>();
  private last: AliasState = { activated: [], takeOverPossible: [] };

  constructor(
    private readonly owner: Owner,
    private readonly link: Link,
    private readonly random: Random,
    private readonly onChange: (state: AliasState) => void,
  ) {}

  async activate(aliases: readonly string[], takeOver: boolean): Promise<AliasState> {
    const pId = this.random.uuid();
    const notified = new Promise<AliasState>((resolve) => this.awaited.set(pId, resolve));
    try {
      if (this.subscription === undefined) await this.subscribe();
      await this.publish(aliases, takeOver, pId);
      const state = await this.link.within(NOTIFY_WAIT_MS, notified);
      if (state) return state;
      // The server may have given the subscription up.
      this.subscription = undefined;
      throw new ClientError('unreachable', 'the server took the request, but its NOTIFY did not reach this client');
    } finally {
      this.awaited.delete(pId);
    }
  }

  /** Gives up what this client has activated. The NOTIFY that follows gets 481, which ends the subscription. */
  async release(): Promise<void> {
    const holdsAny = this.subscription !== undefined && this.last.activated.length > 0;
    this.subscription = undefined;
    if (holdsAny) await this.publish([], false, this.random.uuid());
  }

  takeNotify({ headers, body }: SipRequest): Answer {
    if (headers.get('call-id') !== this.subscription) return { status: 481 };
    if (/^terminated/i.test(headers.get('subscription-state') ?? '')) this.subscription = undefined;
    if (body.length === 0) return { status: 200 };
    const { pId = '', tuples } = readAliasPidf(body);
    const having = (wanted: string): string[] =>
      tuples
        .flatMap(({ aliases }) => aliases)
        .flatMap(({ functionalAliasID: id, status }) => (id && status === wanted ? canonicalUri(id) : []));
    const state = { activated: having('activated'), takeOverPossible: having('take-over-possible') };
    if (JSON.stringify(state) !== JSON.stringify(this.last)) queueMicrotask(() => this.onChange(state));
    this.last = state;
    this.awaited.get(pId)?.(state);
    return { status: 200 };
  }

  private async subscribe(): Promise<void> {
    const { user, clientId, contact } = this.owner;
    const sequence = { callId: this.random.uuid(), cseq: 0 };
    this.subscription = sequence.callId;
    try {
      await this.link.request({
        method: 'SUBSCRIBE',
        sequence,
        headers: [...presence(FOREVER), ['Contact', `<${contact}>`], ['Accept', MEDIA_TYPE.pidf]],
        contentType: MEDIA_TYPE.info,
        body: writeMcdataInfo({ requestType: 'functional-alias-status-determination', requestUri: user, clientId }),
      });
    } catch (error) {
      this.subscription = undefined;
      throw error;
    }
  }

  private async publish(ids: readonly string[], takeOver: boolean, pId: string): Promise<void> {
    const { user, clientId } = this.owner;
    const tuples = [{ id: clientId, aliases: ids.map((id) => ({ functionalAliasID: id })), takeOver }];
    await this.link.request({
      method: 'PUBLISH',
      headers: presence(ids.length > 0 ? FOREVER : 0),
      ...writeParts([
        { type: MEDIA_TYPE.info, body: writeMcdataInfo({ requestUri: user, clientId }) },
        { type: MEDIA_TYPE.pidf, body: writeAliasPidf({ entity: user, pId, tuples }) },
      ]),
    });
  }
}
