/** A scripted SIP party on a real UDP socket: a user's client, or a partner's server. */
import { randomUUID } from 'node:crypto';
import { MEDIA_TYPE } from '../../src/codec/constants.js';
import { readMcdataInfo } from '../../src/codec/documents/mcdataInfo.js';
import { systemClock } from '../../src/platform/clock.js';
import { silentLog } from '../../src/platform/log.js';
import { systemRandom } from '../../src/platform/random.js';
import { SipEndpoint } from '../../src/sip/endpoint.js';
import { parseHop, type Hop } from '../../src/sip/transport/hop.js';
import type { Answer, HeaderList, SipRequest } from '../../src/sip/message/message.js';
import { readParts, writeParts, type Part } from '../../src/sip/message/mime.js';
import { SocketTransport } from '../../src/sip/transport/socketTransport.js';
import * as octets from './octets.js';
import { waitFor } from './waitFor.js';

export function received(request: SipRequest) {
  const parts = readParts(request.headers.get('content-type'), request.body);
  const ofType = (type: string) => parts.filter((part) => part.type === type).map((part) => Buffer.from(part.body));
  const [info] = ofType(MEDIA_TYPE.info);
  return {
    request,
    at: Date.now(),
    parts,
    info: info ? readMcdataInfo(info) : {},
    signalling: ofType(MEDIA_TYPE.signalling),
    payload: ofType(MEDIA_TYPE.payload)[0],
  };
}

export type Received = ReturnType<typeof received>;

export const acceptContact = (service: string): HeaderList => [
  ['Accept-Contact', `*;+g.3gpp.mcdata.${service};require;explicit`],
  ['Accept-Contact', `*;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata.${service}";require;explicit`],
];

export interface Bodies {
  info?: octets.Info;
  list?: string[];
  signalling?: Buffer | Buffer[];
  payload?: Buffer;
  more?: Part[];
}

export function partsOf({ info, list, signalling = [], payload, more = [] }: Bodies): Part[] {
  return [
    ...(info ? [{ type: MEDIA_TYPE.info, body: octets.info(info) }] : []),
    ...(list ? [{ type: MEDIA_TYPE.resourceLists, body: octets.resourceList(...list) }] : []),
    ...[signalling].flat().map((body) => ({ type: MEDIA_TYPE.signalling, body })),
    ...(payload ? [{ type: MEDIA_TYPE.payload, body: payload }] : []),
    ...more,
  ];
}

export class Peer {
  readonly inbox: Received[] = [];
  answer: (message: Received) => Answer | Promise<Answer> = () => ({ status: 200 });
  /** Where requests go, and the PSI that they name unless told otherwise. */
  server: Hop = { host: '127.0.0.1', port: 0, transport: 'udp' };
  psi = 'sip:mcdata@mcdata.example';
  port = 0;
  isClosed = false;
  private taken = 0;
  private notifies = 0;
  private endpoint!: SipEndpoint;

  private constructor(readonly id: string) {}

  private async listen(port: number) {
    const ports = { clock: systemClock, log: silentLog };
    const listeners = (['udp', 'tcp'] as const).map((transport) => ({ transport, host: '127.0.0.1', port }));
    this.endpoint = new SipEndpoint({
      ...ports,
      transport: new SocketTransport({ ...ports, listeners }),
      random: systemRandom,
      methods: ['MESSAGE', 'PUBLISH', 'SUBSCRIBE', 'NOTIFY'],
      accept: ['multipart/mixed', ...Object.values(MEDIA_TYPE)],
      isTrusted: () => true,
      onRequest: (request) => {
        const message = received(request);
        this.inbox.push(message);
        return this.answer(message);
      },
    });
    this.port = (await this.endpoint.start())[0]!.port;
    this.isClosed = false;
  }

  static async start(id: string, port = 0) {
    const peer = new Peer(id);
    await peer.listen(port);
    return peer;
  }

  /** Forgets its transactions, and keeps its port and inbox. */
  async restart() {
    await this.close();
    await this.listen(this.port);
  }

  get contact() {
    return `sip:127.0.0.1:${this.port};transport=udp`;
  }

  close() {
    this.isClosed = true;
    return this.endpoint.close();
  }

  /** The next request that this has not yet given. */
  async next() {
    const index = this.taken++;
    await waitFor(`request ${index + 1} to ${this.id}`, () => this.inbox.length > index);
    return this.inbox[index]!;
  }

  async request(method: string, parts: Part[], headers: HeaderList, psi = this.psi) {
    const callId = randomUUID();
    const outcome = await this.endpoint.send(
      {
        ...{ method, uri: psi, to: psi, from: this.id, fromTag: 'a', callId, cseq: 1, branch: `z9hG4bK${callId}` },
        headers,
        ...(parts.length > 0 && writeParts(parts)),
      },
      this.server,
    );
    if (outcome.kind !== 'response') throw new Error(`${method} from ${this.id} ended in ${JSON.stringify(outcome)}`);
    const { status, headers: answered } = outcome.response;
    return { status, warning: /"(.*)"/.exec(answered.get('warning') ?? '')?.[1], response: outcome.response };
  }

  /** A NOTIFY within the dialog of a SUBSCRIBE that this party got, sent straight to the subscriber's Contact. */
  async notifyIn({ headers }: SipRequest, content: { contentType: string; body: Buffer }) {
    const uri = headers.get('contact')!.slice(1, -1);
    const [, to, toTag] = /<(.*)>;tag=(.*)/.exec(headers.get('from')!)!;
    const dialog = { uri, to: to!, toTag, from: this.id, fromTag: 'a', callId: headers.get('call-id')! };
    const outcome = await this.endpoint.send(
      {
        ...{ method: 'NOTIFY', ...dialog, cseq: ++this.notifies, branch: `z9hG4bK${randomUUID()}`, ...content },
        headers: Object.entries({ Event: 'presence', 'Subscription-State': 'active' }),
      },
      parseHop(uri),
    );
    if (outcome.kind !== 'response') throw new Error(`NOTIFY from ${this.id} ended in ${JSON.stringify(outcome)}`);
    return outcome.response;
  }

  /** A MESSAGE with the service's Accept-Contact headers, and this party's identity asserted. */
  message(bodies: Bodies, { service = 'sds', psi = this.psi, headers = acceptContact(service) } = {}) {
    return this.request('MESSAGE', partsOf(bodies), [...headers, ['P-Asserted-Identity', `<${this.id}>`]], psi);
  }

  /** `user` is what a participating function would add; a client leaves it out. */
  sds(ids: octets.Ids, { to, group, user, asks, data = 'Hi' }: SdsOptions) {
    return this.message({
      info: { type: group ? 'group-sds' : 'one-to-one-sds', requestUri: group, user },
      list: to ? [to] : undefined,
      signalling: octets.sdsSignalling(ids, asks),
      payload: octets.dataPayload(data),
    });
  }

  notify(ids: octets.Ids, says: keyof typeof octets.SAYS, { to, group, user, sender }: NotifyOptions) {
    const bodies = { info: { group, user }, list: [to], signalling: octets.notification(ids, says, sender) };
    return this.message(bodies, { service: says.startsWith('FILE') ? 'fd' : 'sds' });
  }
}

interface SdsOptions {
  to?: string;
  group?: string;
  user?: string;
  asks?: string;
  data?: string | Buffer;
}

interface NotifyOptions {
  to: string;
  group?: string;
  user?: string;
  /** For the Sender MCData user ID element. */
  sender?: string;
}
