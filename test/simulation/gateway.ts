/** The LMR gateway of the one radio. It calls what the HTTP routes call, over a link that fails like any other. */
import { Unavailable } from '../../src/engine/jobs.js';
import { GatewayError } from '../../src/roles/iwf/errors.js';
import type { Iwf } from '../../src/roles/iwf/iwf.js';
import type { FeedEvent, MessageRequest, NotificationRequest, Receipt } from '../../src/roles/iwf/schemas.js';
import * as octets from '../support/octets.js';
import { GATEWAY_PORT, PARTIES_STOP_MS, RADIO } from './cast.js';
import { idsOf, undated, type Message, type Notice, type Request, type Said } from './facts.js';
import type { Host } from './host.js';
import type { Network } from './network.js';
import type { World } from './world.js';

type Says = keyof typeof octets.SAYS;
type EventOf<Type> = Extract<FeedEvent, { type: Type }>;

/** A receipt has the status of the last try. One that ran out of time promises nothing, like a 500. */
const statusOf = (sipStatus: number) => ([408, 477, 480, 503, 504].includes(sipStatus) ? 500 : sipStatus);

export class Gateway {
  /** Told of each SDS for the radio, once. */
  onSds: (request: Request) => void = () => undefined;
  private cursor = 0;

  constructor(
    private readonly world: World,
    private readonly network: Network,
    private readonly host: Host,
  ) {
    this.poll(world.dice.pick([200, 600, 3000]));
  }

  send(message: Message) {
    const { key, group, recipients, signalling, payload } = message;
    const request = {
      ...idsOf(key),
      from: RADIO,
      group,
      to: group ? undefined : recipients[0],
      text: Buffer.from(payload!, 'hex').subarray(6).toString(),
      disposition: Object.entries(octets.ASKS).find(([, asks]) => asks && asks === signalling.slice(76))?.[0],
    };
    this.say(message, (iwf) => iwf.send(request as MessageRequest));
  }

  notify(key: string, says: Says) {
    const { facts, clock } = this.world;
    const signalling = undated(octets.notification(idsOf(key), says).toString('hex'));
    const notice: Notice = { key, from: RADIO, says, signalling, at: clock.now(), arrivals: 0, answers: [] };
    facts.notices.push(notice);
    this.say(notice, (iwf) => iwf.notify({ ...idsOf(key), from: RADIO, disposition: says } as NotificationRequest));
  }

  /** Mostly says it again until it hears of a success, and now and then afterwards too. */
  private say(said: Said, ask: (iwf: Iwf) => Promise<Receipt>) {
    const { clock, dice, elapsed } = this.world;
    if (elapsed > PARTIES_STOP_MS) return;
    this.call(async (iwf) => {
      said.arrivals += 1;
      const receipt = await ask(iwf);
      this.world.trace(() => `the gateway's receipt: ${JSON.stringify(receipt)}`);
      if (receipt.outcome === 'pending') said.wasPending = true;
      else said.answers.push({ status: statusOf(receipt.sipStatus!), at: clock.now() });
    });
    clock.after(dice.between(1, 2500), () => {
      if (dice.chance(said.answers.some(({ status }) => status < 300) ? 0.12 : 0.85)) this.say(said, ask);
    });
  }

  private poll(longestPause: number) {
    const { clock, dice, elapsed } = this.world;
    const after = this.cursor;
    this.call(async (iwf) => {
      const feed = iwf.feedOf();
      await feed.acknowledge(after);
      const events = await feed.read({ after, limit: dice.pick([2, 100]) });
      if (events.length > 0) this.network.carry(GATEWAY_PORT, 'out', () => events.forEach((each) => this.take(each)));
    });
    const pause = elapsed < PARTIES_STOP_MS ? dice.between(50, longestPause) : 1500;
    clock.after(pause, () => this.poll(longestPause));
  }

  private call(work: (iwf: Iwf) => Promise<void>) {
    this.network.carry(GATEWAY_PORT, 'in', () => {
      const { node } = this.host;
      if (node) work(node.iwf).catch((error) => this.allowIfUnavailable(error));
    });
  }

  private take(event: FeedEvent) {
    const { facts, clock } = this.world;
    if (event.cursor <= this.cursor) return;
    this.cursor = event.cursor;
    this.world.trace(() => `the gateway takes ${JSON.stringify(event)}`);
    const key = `${event.messageId}/${event.conversationId}`;
    if (event.type === 'answer') return this.takeAnswer(key, event);
    const { cursor, to, from, group } = event;
    const bodies = event.type === 'sds' ? sdsIn(event) : this.notificationIn(key, event);
    const request: Request = {
      ...bodies,
      callId: `feed-${cursor}`,
      at: clock.now(),
      key,
      to,
      from,
      group,
      answers: [200],
      arrival: this.world.nextArrival(),
    };
    facts.requests.set(request.callId, request);
    if (event.type === 'sds') this.onSds(request);
  }

  private takeAnswer(key: string, { disposition, sipStatus }: EventOf<'answer'>) {
    const { facts, clock, surprises } = this.world;
    const candidates = disposition ? facts.notices.filter(({ says }) => says === disposition) : facts.messages;
    const said = candidates.find((each) => each.key === key && each.from === RADIO);
    if (!said) return void surprises.push(`the gateway was answered about ${key}, and had not asked`);
    said.wasAnsweredOnFeed = true;
    said.answers.push({ status: statusOf(sipStatus!), at: clock.now() });
  }

  /** The octets that the event stands for: those of the party whose serial number it has, or else the server's own. */
  private notificationIn(key: string, { from, disposition, dateTime }: EventOf<'notification'>) {
    const notice = this.world.facts.notices[Date.parse(dateTime) / 1000];
    const isFaithful = notice?.key === key && notice.from === from && notice.says === disposition;
    const made = octets.notification(idsOf(key), disposition, from).toString('hex');
    return { kind: 'notifications' as const, signalling: [isFaithful ? notice.signalling : made] };
  }

  private allowIfUnavailable(error: unknown) {
    const isUnknown = error instanceof GatewayError && error.kind === 'answerUnknown';
    if (error instanceof Unavailable || isUnknown) return;
    this.world.surprises.push(`the gateway met ${String(error)}`);
  }
}

const sdsIn = (event: EventOf<'sds'>) => ({
  kind: 'message' as const,
  signalling: [octets.sdsSignalling(event, octets.ASKS[event.disposition ?? 'NOTHING']).toString('hex')],
  payload: octets.dataPayload(event.text ?? '').toString('hex'),
});
