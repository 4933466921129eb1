/**
 * A partner system that keeps group SDS and their notifications flowing, as a careful peer would: it repeats a request
 * until it is answered 2xx. Afterwards it says what became of everything that was accepted.
 */
import type { Hop } from '../../src/sip/transport/hop.js';
import { freshIds, type Ids } from './octets.js';
import type { Peer, Received } from './peer.js';
import { HARBOUR, startPeer } from './site.js';
import { pause, waitFor } from './waitFor.js';

const SENDER = 'sip:control@partner.example';
const MEMBERS = [1, 2, 3].map((unit) => `sip:unit-${unit}@partner.example`);
/** Many senders outrun a member, who takes one SDS at a time. A long run must stay below what may wait for one. */
const MOST_AHEAD = 1000;

const uuidAt = (octets: Buffer, start: number) =>
  octets.toString('hex', start, start + 16).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

export class Traffic {
  readonly groups = { [HARBOUR]: [SENDER, ...MEMBERS] };
  /** Message IDs that were answered 2xx. */
  readonly accepted: string[] = [];
  private readonly acceptedNotifications: string[] = [];
  /** For each `<Message ID> <member>`, the Call-IDs of the requests that carried it. */
  private readonly deliveries = new Map<string, Set<string>>();
  private readonly notifications = new Map<string, Set<string>>();
  private readonly refusals: string[] = [];
  private readonly underWay = new Set<Promise<void>>();
  /** For each Message ID, how many had been accepted when it was first sent. All of those must arrive before it. */
  private readonly acceptedBefore = new Map<string, number>();
  /** For each member, how many of `accepted` have arrived without a gap. */
  private readonly arrivedInRow = new Map<string, number>();
  private readonly overtakings: string[] = [];
  private isSending = true;

  private constructor(private readonly peer: Peer) {
    peer.psi = 'sip:controlling@mcdata.example';
    peer.answer = (message) => this.receive(message);
  }

  static async start() {
    return new Traffic(await startPeer('sip:mcdata@partner.example'));
  }

  get settings() {
    return {
      partners: [{ domain: 'partner.example', nextHop: this.peer.contact }],
      groups: { affiliation: 'all-members' },
      timers: { TDC1: '300ms' },
    };
  }

  /** Each sender starts its next SDS `gapMs` after the last was accepted. */
  flow(server: Hop, { senders = 8, gapMs = 10 } = {}) {
    this.peer.server = server;
    for (let sender = 0; sender < senders; sender++) {
      this.track(async () => {
        while (this.isSending) {
          if (this.accepted.length - this.deliveries.size / MEMBERS.length > MOST_AHEAD) {
            await pause(50);
            if (this.peer.isClosed) return;
            continue;
          }
          const ids = freshIds();
          this.acceptedBefore.set(ids.messageId, this.accepted.length);
          if (await this.insist(() => this.peer.sds(ids, { group: HARBOUR, user: SENDER })))
            this.accepted.push(ids.messageId);
          await pause(gapMs);
        }
      });
    }
  }

  /** Stops sending, waits for all that is owed, and gives whatever was lost, doubled, out of order or refused. */
  async finish(timeoutMs = 90_000) {
    this.isSending = false;
    const isDone = () => this.underWay.size === 0 && this.faults().every((fault) => !fault.includes(' in 0 '));
    await waitFor('all that is owed', async () => (await pause(200), isDone()), timeoutMs).catch(() => undefined);
    // Time for a double to show.
    await pause(1000);
    return this.faults();
  }

  get tally() {
    return `${this.accepted.length} group messages and ${this.acceptedNotifications.length} notifications accepted`;
  }

  private faults() {
    const notOnce = (what: string, names: string[], seen: Map<string, Set<string>>) =>
      names
        .filter((name) => seen.get(name)?.size !== 1)
        .map((name) => `${what} ${name} came in ${seen.get(name)?.size ?? 0} requests`);
    const owed = this.accepted.flatMap((id) => MEMBERS.map((member) => `${id} ${member}`));
    return [
      ...this.refusals,
      ...this.overtakings,
      ...(this.underWay.size > 0 ? [`${this.underWay.size} requests were never accepted`] : []),
      ...notOnce('SDS', owed, this.deliveries),
      ...notOnce('notification', this.acceptedNotifications, this.notifications),
    ];
  }

  private receive({ request, info, signalling }: Received) {
    this.peer.inbox.length = 0;
    const note = (seen: Map<string, Set<string>>, name: string, position = 0) => {
      const isFirst = !seen.has(name);
      seen.set(name, (seen.get(name) ?? new Set<string>()).add(`${request.headers.get('call-id')} ${position}`));
      return isFirst;
    };
    const user = info.requestUri!;
    if (user === SENDER) {
      signalling.forEach((octets, position) =>
        note(this.notifications, `${uuidAt(octets, 23)} ${octets.subarray(42)}`, position),
      );
    } else {
      const ids = { conversationId: uuidAt(signalling[0]!, 6), messageId: uuidAt(signalling[0]!, 22) };
      if (note(this.deliveries, `${ids.messageId} ${user}`)) {
        this.checkOrder(ids.messageId, user);
        this.track(() => this.notify(ids, user));
      }
    }
    return { status: 200 };
  }

  private checkOrder(id: string, member: string) {
    let arrived = this.arrivedInRow.get(member) ?? 0;
    while (this.deliveries.has(`${this.accepted[arrived]} ${member}`)) arrived++;
    this.arrivedInRow.set(member, arrived);
    if (arrived < this.acceptedBefore.get(id)!)
      this.overtakings.push(`SDS ${id} reached ${member} before ${this.accepted[arrived]}`);
  }

  private async notify(ids: Ids, user: string) {
    const send = () => this.peer.notify(ids, 'DELIVERED', { to: SENDER, group: HARBOUR, user, sender: user });
    if (await this.insist(send)) this.acceptedNotifications.push(`${ids.messageId} ${user}`);
  }

  private async insist(send: () => Promise<{ status: number; warning?: string }>) {
    while (!this.peer.isClosed) {
      const { status, warning } = await send().catch(() => ({ status: 408, warning: '' }));
      if (status < 300) return true;
      if (![408, 500, 503, 504].includes(status)) return !this.refusals.push(`refused with ${status} ${warning}`);
      await pause(200);
    }
    this.isSending = false;
    return false;
  }

  private track(task: () => Promise<void>) {
    const running = task().finally(() => this.underWay.delete(running));
    this.underWay.add(running);
  }
}
