/** The way out for an alert's notices and receipts: to a partner, to a user's clients, or onto a gateway's feed. */
import type { NoticeDue } from '../../../machines/alert/noticeChecks.js';
import type { NoticeArrived } from '../../../machines/iwf/iwfNotice.js';
import type { Terminating } from '../../../machines/participating/terminatingChecks.js';
import type { AlertRequest } from '../../../machines/vocabulary/alert.js';
import type { AlertItem } from '../../../machines/vocabulary/feed.js';
import { readLocationInfo } from '../../codec/documents/locationInfo.js';
import { instanceName } from '../../engine/record.js';
import { checkOnly } from '../../procedures/current.js';
import { idsOf } from '../../procedures/keys.js';
import type { Answer } from '../../sip/message/message.js';
import type { RecordKey } from '../../store/store.js';
import type { Bodies } from '../../wire/bodies.js';
import { digestOf, storedBodies } from '../common/content.js';
import type { Context } from '../common/context.js';
import { sendRequest, type Attempt } from '../common/outgoing.js';
import type { Bindings } from '../common/ports.js';
import { hopToUser } from '../common/routes.js';
import { membershipFacts } from '../controlling/groupFacts.js';
import type { Carriers, ItemOf } from '../delivery/carrier.js';
import { Copies, identitiesFor } from '../participating/copies.js';
import { unlessDamaged } from '../common/damaged.js';
import { LIST_KEY, standingIn } from '../common/standingAlerts.js';

type Item = ItemOf<AlertRequest['kind']>;

/** Names the instance of `iwfNotice` that tells this radio. */
export const radioNotice = (radio: string, cancelled: boolean): string =>
  digestOf({ signalling: [Buffer.from(`${radio} ${cancelled}`)] });

export class Notices {
  private readonly copies: Copies;

  constructor(
    private readonly context: Context,
    private readonly bindings: Bindings,
  ) {
    this.copies = new Copies(context);
  }

  get carriers(): Carriers<AlertRequest['kind']> {
    const carrier = { hopOf: ({ to }: Item) => hopToUser(this.context, to), carry: (item: Item) => this.carry(item) };
    return { alert: carrier, alertEnded: carrier, alertReceipt: carrier };
  }

  /** 16.2.2.2: the participating function passes a notice or a receipt on. A radio's notice is kept under `key`. */
  async deliver(bodies: Bodies, key: RecordKey, attempt: Attempt, isFromOwnController: boolean): Promise<Answer> {
    const { callingUserId: from, callingGroupId: group, requestUri: to = '' } = bodies.info ?? {};
    const found = await this.bindings.userNamed(to);
    const event: Terminating = {
      type: 'cf.notice',
      service: 'sds',
      profile: found && { isHomedInIwf: found.user.home === 'iwf', receivesFrom: [] },
      mayLogOn: this.bindings.mayLogOn(to),
      isFromOwnController,
    };
    const refusal = checkOnly('terminatingChecks', event);
    if (refusal) return this.context.refusals.refuse(refusal, { machine: 'terminatingChecks', from, to });
    if (!found) throw new Error('the terminating checks passed a user who is not known');
    if (found.user.home === 'iwf') return this.toRadio(bodies, key, found.user.id);
    const identities = identitiesFor(found, bodies.info?.alertReceived ? undefined : group);
    const info = { ...bodies.info, accessToken: undefined };
    return this.copies.send({ ...bodies, info, service: 'sds' }, found, identities, attempt);
  }

  private async carry(item: Item): Promise<Answer> {
    const { clock, settings } = this.context;
    const isNotice = item.request.kind !== 'alertReceipt';
    const outdated = isNotice && item.attempt > 1 ? await this.checkAgain(item) : undefined;
    if (outdated) return outdated;
    const sentAt = clock.elapsed();
    const answer = await this.send(item, await this.bodiesOf(item));
    if (isNotice && answer.status < 300 && clock.elapsed() - sentAt >= settings.sip.t1)
      await this.noteLateArrival(item);
    return answer;
  }

  private send(item: Item, bodies: Bodies): Promise<Answer> {
    const partner = this.context.directory.partnerOf(item.to);
    if (!partner) return this.deliver(bodies, item.key, item, true);
    const leg = { from: item.request.alert.controller, to: partner.terminating, hop: partner.nextHop };
    return sendRequest(this.context, { ...bodies, service: 'sds' }, leg, item);
  }

  /** Undefined while the list is damaged. */
  private standingFor({ request }: Item): Promise<{ key?: RecordKey } | undefined> {
    return unlessDamaged(this.context.engine.read(LIST_KEY, (list) => ({ key: standingIn(list, request.alert) })));
  }

  private async checkAgain(item: Item): Promise<Answer | undefined> {
    const { key, to, request } = item;
    const { directory, refusals } = this.context;
    const found = await this.standingFor(item);
    const event: NoticeDue = {
      type: request.kind === 'alert' ? 'alert.due' : 'end.due',
      standing: found && (found.key === undefined ? 'none' : found.key === key ? 'this' : 'another'),
      group: membershipFacts(await directory.group(request.alert.group), to),
    };
    const refusal = checkOnly('noticeChecks', event);
    return (
      refusal && refusals.refuse(refusal, { machine: 'noticeChecks', ...idsOf(key), from: request.alert.sender, to })
    );
  }

  /** A notice that was retransmitted may have arrived after news of the same user's next alert. */
  private async noteLateArrival(item: Item): Promise<void> {
    const found = await this.standingFor(item);
    if (!found || found.key === item.key) return;
    const event =
      found.key === undefined ? { type: 'successor.cancelled' } : { type: 'member.misled', member: item.to };
    await unlessDamaged(
      this.context.engine.submit({ key: found.key ?? item.key, input: { instance: 'emergencyAlert', event } }),
    );
  }

  private async bodiesOf({ key, to, request }: Item): Promise<Bodies> {
    const { sender, group } = request.alert;
    const addressed = { requestUri: to, callingGroupId: group };
    switch (request.kind) {
      case 'alert': {
        const stored = await storedBodies(this.context.engine, key, request.alert);
        return { ...stored, info: { ...stored.info, ...addressed, callingUserId: sender, alert: true } };
      }
      case 'alertEnded': {
        const { by, alias } = request.cancellation;
        const originatedBy = by === sender ? undefined : sender;
        return { signalling: [], info: { ...addressed, callingUserId: by, alert: false, originatedBy, alias } };
      }
      case 'alertReceipt': {
        const { isRaised: alert, clientId } = request;
        return { signalling: [], info: { ...addressed, alert, alertReceived: true, clientId } };
      }
    }
  }

  private async toRadio({ info = {}, location }: Bodies, key: RecordKey, to: string): Promise<Answer> {
    // The gateway has had the answer to its own request.
    if (info.alertReceived) return { status: 200 };
    const { engine, settings, refusals } = this.context;
    const { callingUserId: caller = '', originatedBy: from = caller, callingGroupId: group = '' } = info;
    const cancelled = !info.alert;
    const item: AlertItem = {
      type: 'alert',
      from,
      to,
      group,
      cancelled,
      position: location && readLocationInfo(location),
    };
    const event: Omit<NoticeArrived, 'at'> = { type: 'cf.notice', item, retention: settings.timers.retention };
    const instance = instanceName('iwfNotice', radioNotice(to, cancelled));
    return refusals.answer(await engine.submit({ key, input: { instance, event } }), () => ({
      machine: 'iwfNotice',
      from,
      to,
    }));
  }
}
