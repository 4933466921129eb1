/** The IWF as its gateway sees it: what LMR users send, and the feed of what they receive. It knows no HTTP. */
import type { MachineName } from '../../../machines/index.js';
import { submissionOf, type Submitted } from '../../../machines/iwfSubmission.js';
import type { Originated } from '../../../machines/originatingChecks.js';
import type { Message } from '../../../machines/vocabulary/message.js';
import type { Refusal } from '../../../machines/vocabulary/refusals.js';
import { Unavailable } from '../../engine/jobs.js';
import { instanceName, messageKey, type RecordView } from '../../engine/record.js';
import { judge } from '../../engine/step.js';
import type { User } from '../../settings/schema.js';
import { contentOf } from '../content.js';
import { originatingProfile } from '../originating.js';
import { standingClientId } from '../presence/keys.js';
import type { Presence } from '../presence/presence.js';
import type { About } from '../refusals.js';
import { controllerOf, hasController } from '../routes.js';
import type { Site } from '../site.js';
import { GatewayError } from './errors.js';
import { Feed } from './feed.js';
import { iwfPolicy } from './policy.js';
import type { AffiliationRequest, Affiliations, Ids, MessageRequest, NotificationRequest, Receipt } from './schemas.js';
import { compose, conversationOf } from './sds.js';
import { Watch } from './watch.js';

/** The machine's patience ends a wait long before this, unless timers are not being served. */
const LONGEST_WAIT_MS = 30_000;

const holdsMessage = (record: RecordView): boolean =>
  record.find('sdsRelay') !== undefined ||
  record.find('fileAvailability') !== undefined ||
  record.all('iwfDelivery').size + record.all('sdsRedelivery').size > 0;

export class Iwf {
  readonly feed: Feed;
  private readonly watch: Watch;

  constructor(
    private readonly site: Site,
    private readonly presence: Pick<Presence, 'affiliate' | 'groupsOf'>,
  ) {
    this.feed = new Feed(site);
    this.watch = new Watch(site.clock);
    site.engine.on('step', ({ key }) => this.watch.wake(key));
  }

  /** TS 29.582 9.2.2.3.1. Unless it is refused, the SDS is stored when this resolves. */
  async send(request: MessageRequest): Promise<Receipt> {
    const { site } = this;
    const { engine, settings, clock, random } = site;
    const { from, to, group, messageId = random.uuid() } = request;
    const ids = { conversationId: request.conversationId ?? conversationOf(messageId), messageId };
    const target = group ?? to ?? '';
    const about = { ...ids, from, to: target };
    const user = this.radio(from, about);
    const clientId = group === undefined ? undefined : standingClientId(from);
    const { parcel, digest, size } = compose(request, ids, { psi: settings.psi.iwf, clientId, now: clock.now() });

    const checked: Originated = {
      type: 'ue.sds',
      profile: originatingProfile(user),
      hasController: group === undefined || (await hasController(site, group)),
      isToGroup: group !== undefined,
      addressees: parcel.addressees ?? [],
      size,
      maxSignallingPlaneSize: settings.sds.maxSignallingPlane,
    };
    const failed = judge('originatingChecks', checked);
    if (failed) return this.refuse(failed, 'originatingChecks', about);

    const message: Message = {
      service: 'sds',
      sender: from,
      group,
      controller: controllerOf(site, group ?? from),
      content: digest,
      dispositionRequest: request.disposition,
    };
    const key = messageKey(ids);
    const { refusal } = await engine.submit({
      key,
      input: (view) => {
        const event: Omit<Submitted, 'at'> = {
          type: 'gateway.request',
          request: { kind: 'submission', message },
          areIdsTaken: holdsMessage(view(key)),
          policy: iwfPolicy(settings),
        };
        return { instance: 'iwfSubmission', event };
      },
      // Under a digest that leaves out the time, so that a repeat finds the first octets in place.
      content: { digest, octets: contentOf(parcel).octets },
      description: { service: 'sds', sender: from, target, isGroup: group !== undefined },
    });
    if (!refusal) return this.answerTo(ids);
    this.refuse(refusal, 'iwfSubmission', about);
    throw new GatewayError('idsInUse', refusal.text, ids);
  }

  /** TS 29.582 12.2.1.2; TR 24.883 312.2.2.1. Unless it is refused, the notification is stored when this resolves. */
  async notify({ from, disposition, conversationId, messageId }: NotificationRequest): Promise<Receipt> {
    const ids = { conversationId, messageId };
    this.radio(from, { ...ids, from });
    const event = { type: 'gateway.notification', disposition };
    const input = { instance: instanceName('iwfDelivery', from), event };
    const { refusal } = await this.site.engine.submit({ key: messageKey(ids), input });
    if (refusal) return this.refuse(refusal, 'iwfDelivery', { ...ids, from });
    return this.answerTo(ids, submissionOf({ from, disposition }));
  }

  /** TS 29.582 8.3.2.6. The change is stored when this resolves; a partner's answer comes later. */
  async affiliate({ user, groups: asked }: AffiliationRequest): Promise<Affiliations> {
    this.radio(user, { from: user });
    await this.presence.affiliate(user, asked);
    const groups = await this.presence.groupsOf(user);
    const refused = [...new Set(asked)].filter((id) => !groups.some(({ group }) => group === id));
    return { groups: [...groups, ...refused.map((group) => ({ group, status: 'refused' as const }))] };
  }

  async groupsOf(user: string): Promise<Affiliations> {
    this.radio(user, { from: user });
    return { groups: await this.presence.groupsOf(user) };
  }

  /** The gateway acts for users homed in the IWF, and for nobody else. */
  private radio(id: string, about: About): User {
    const user = this.site.directory.user(id);
    if (user?.home === 'iwf') return user;
    const text = `${id} is not listed in users with "home: iwf"`;
    this.site.refusals.refuse({ status: 403, check: 'isNotHomedInIwf', clause: '312.2.2.1 1', text }, about);
    throw new GatewayError('notHomedInIwf', text);
  }

  private refuse(refusal: Refusal, machine: MachineName, about: About & Ids): Receipt {
    this.site.refusals.refuse(refusal, { machine, ...about });
    const { conversationId, messageId } = about;
    return { conversationId, messageId, outcome: 'refused', sipStatus: refusal.status, warning: refusal.text };
  }

  /** The machine says when the wait is over, so an answer is either in this receipt or on the feed. */
  private async answerTo(ids: Ids, qualifier?: string): Promise<Receipt> {
    const key = messageKey(ids);
    const receiptIn = (record: RecordView): Receipt | undefined => {
      const submission = record.find('iwfSubmission', qualifier);
      if (submission?.matches({ submitted: 'pending' })) return { ...ids, outcome: 'pending' };
      const answer = submission?.context.answer;
      if (!answer) return undefined;
      const { status: sipStatus, reason: warning } = answer;
      return sipStatus < 300
        ? { ...ids, outcome: 'accepted', sipStatus }
        : { ...ids, outcome: 'refused', sipStatus, warning };
    };
    try {
      const receipt = await this.watch.until(key, () => this.site.engine.read(key, receiptIn), LONGEST_WAIT_MS);
      if (receipt) return receipt;
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
    }
    throw new GatewayError('answerUnknown', 'it is stored; repeat it with these IDs to learn its answer', ids);
  }
}
