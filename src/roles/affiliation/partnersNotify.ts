/** The NOTIFY of a partner that owns a group, to the subscription for one of our users (TS 24.282 8.3.2.7). */
import type { OwnerNotified } from '../../../machines/partnerSubscription.js';
import { NO_SUCH_SUBSCRIPTION } from '../../../machines/presence/facts.js';
import type { RequestOf } from '../../../machines/vocabulary/requests.js';
import { instanceName } from '../../engine/record.js';
import type { Answer } from '../../sip/message.js';
import { canonicalUri, isUri } from '../../sip/uri.js';
import type { Site } from '../site.js';
import { userKey } from './keys.js';
import type { Asked } from './request.js';
import { tagOf } from './subscriptions.js';

type Subscription = Omit<RequestOf<'subscription'>, 'kind'>;

/** Our tag names the subscription, because a NOTIFY need not have a body. */
export const subscriptionTag = ({ since, user, group }: Subscription): string =>
  Buffer.from(`${since} ${user} ${group}`).toString('base64url');

function subscriptionIn(tag: string): Subscription | undefined {
  const [since = '', user = '', group = ''] = Buffer.from(tag, 'base64url').toString().split(' ');
  return /^\d{1,15}$/.test(since) && isUri(user) && isUri(group) ? { since: Number(since), user, group } : undefined;
}

export async function takeNotify({ engine }: Site, { headers, document }: Asked): Promise<Answer> {
  const subscription = subscriptionIn(tagOf(headers, 'to') ?? '');
  if (!subscription) return { status: NO_SUCH_SUBSCRIPTION.status };
  const { since, user, group } = subscription;
  const state = headers.get('subscription-state')?.split(';')[0]?.trim().toLowerCase();
  const tuples = state !== 'pending' && document?.entity === group ? document.tuples : undefined;
  const event: Omit<OwnerNotified, 'at'> = {
    type: 'cf.notify',
    since,
    isListed: tuples?.some(
      ({ id, affiliations }) =>
        canonicalUri(id) === user && affiliations.some(({ status }) => status !== 'deaffiliating'),
    ),
    isTerminated: state === 'terminated',
  };
  const input = { instance: instanceName('partnerSubscription', group), event };
  const { refusal } = await engine.submit({ key: userKey(user), input });
  // A 481 is how every subscription of ours ends, so it is not listed among the refusals.
  return { status: refusal?.status ?? 200 };
}
