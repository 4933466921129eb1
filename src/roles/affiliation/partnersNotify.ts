/** The NOTIFY of a partner that owns a group, to the subscription for one of our users (TS 24.282 8.3.2.7). */
import type { OwnerNotified } from '../../../machines/affiliation/partnerSubscription.js';
import { FOREVER, NO_SUCH_SUBSCRIPTION } from '../../../machines/affiliation/facts.js';
import type { RequestOf } from '../../../machines/vocabulary/requests.js';
import { instanceName } from '../../engine/record.js';
import type { Answer } from '../../sip/message/message.js';
import { parseParams } from '../../sip/message/syntax.js';
import { isUri, tagOf } from '../../sip/message/uri.js';
import type { Context } from '../common/context.js';
import { userKey } from './keys.js';
import type { Asked } from './request.js';

type Subscription = Omit<RequestOf<'subscription'>, 'kind'>;

/** Our tag names the subscription, because a NOTIFY need not have a body. */
export const subscriptionTag = ({ since, user, group }: Subscription): string =>
  Buffer.from(`${since} ${user} ${group}`).toString('base64url');

export function subscriptionIn(tag: string): Subscription | undefined {
  const [since = '', user = '', group = ''] = Buffer.from(tag, 'base64url').toString().split(' ');
  return /^\d{1,15}$/.test(since) && isUri(user) && isUri(group) ? { since: Number(since), user, group } : undefined;
}

/** RFC 6665 4.1.3: after these, a subscriber does not ask again. */
const FINAL_REASONS = ['rejected', 'noresource', 'invariant'];

function lifetimeIn(state: string | undefined, header: string): Pick<OwnerNotified, 'expires' | 'retryAfter'> {
  const params = parseParams(header.replace(/^[^;]*/, ''));
  const seconds = (name: string): number | undefined => {
    const value = Number(/^\d+$/.exec(params.get(name) ?? '')?.[0]);
    return value < FOREVER ? value : undefined;
  };
  if (state !== 'terminated') return { expires: seconds('expires') };
  return FINAL_REASONS.includes(params.get('reason')?.toLowerCase() ?? '')
    ? {}
    : { retryAfter: seconds('retry-after') ?? 0 };
}

export async function takeNotify({ engine, directory }: Context, { headers, document }: Asked): Promise<Answer> {
  const subscription = subscriptionIn(tagOf(headers.get('to')) ?? '');
  if (!subscription) return { status: NO_SUCH_SUBSCRIPTION.status };
  const { since, user, group } = subscription;
  const state = headers.get('subscription-state')?.split(';')[0]?.trim().toLowerCase();
  const tuples = state !== 'pending' && document?.entity === group ? document.tuples : undefined;
  const event: Omit<OwnerNotified, 'at'> = {
    type: 'cf.notify',
    since,
    isListed: tuples?.some(
      ({ id, affiliations }) =>
        directory.spelling(id) === user && affiliations.some(({ status }) => status !== 'deaffiliating'),
    ),
    isTerminated: state === 'terminated',
    ...lifetimeIn(state, headers.get('subscription-state') ?? ''),
  };
  const input = { instance: instanceName('partnerSubscription', group), event };
  const { refusal } = await engine.submit({ key: userKey(user), input });
  // A 481 is how every subscription of ours ends, so it is not listed among the refusals.
  return { status: refusal?.status ?? 200 };
}
