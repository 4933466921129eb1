/** The way out for affiliation: a PUBLISH or SUBSCRIBE to a partner, a NOTIFY to a subscriber, and a change to our own groups. */
import { AFFILIATION_LIMITS, FOREVER } from '../../../machines/affiliation/facts.js';
import type { Grant } from '../../../machines/vocabulary/requests.js';
import type { Topic } from '../../../machines/vocabulary/subscription.js';
import { ICSI, MEDIA_TYPE } from '../../codec/constants.js';
import { writeMcdataInfo } from '../../codec/documents/mcdataInfo.js';
import { writeFilter, writePidf, type Pidf } from '../../codec/documents/pidf.js';
import type { Answer, HeaderList, Outcome, OutgoingRequest } from '../../sip/message/message.js';
import { writeParts } from '../../sip/message/mime.js';
import { alongRoutes } from '../../sip/message/routeSet.js';
import { warningHeader } from '../../wire/headers.js';
import type { KindCarrier, Carriers, ItemOf } from './carrier.js';
import { answerOf, identifiers } from '../common/outgoing.js';
import { contactOf, hopToUser } from '../common/routes.js';
import type { Context } from '../common/context.js';
import { groupKey, standingClientId } from '../affiliation/keys.js';
import type { OwnGroups } from '../affiliation/ownGroups.js';
import type { OwnUsers } from '../affiliation/ownUsers.js';
import { subscriptionTag } from '../affiliation/partnersNotify.js';
import { tellLateMember } from '../common/standingAlerts.js';
import { aliasStatus } from '../alias/status.js';

type AffiliationCarriers = Carriers<'affiliation' | 'subscription' | 'notify' | 'updateGroups'>;

const asserting = (psi: string): HeaderList => [
  ['P-Asserted-Service', ICSI.mcdata],
  ['P-Asserted-Identity', `<${psi}>`],
];

const psiServing = ({ settings: { psi }, directory }: Context, user: string): string =>
  directory.user(user)?.home === 'iwf' ? psi.iwf : psi.participating;

/** TS 24.282 8.3.2.6; TS 29.582 8.3.2.6. */
function publishFor(context: Context, item: ItemOf<'affiliation'>): OutgoingRequest {
  const { user, group, clients, ifMatch } = item.request;
  const condition: HeaderList = ifMatch === undefined ? [] : [['SIP-If-Match', ifMatch]];
  const from = psiServing(context, user);
  const tuples = [{ id: user, affiliations: clients.map((client) => ({ client })) }];
  return {
    method: 'PUBLISH',
    uri: item.to,
    from,
    to: item.to,
    ...identifiers(item),
    headers: [
      ...asserting(from),
      ['Event', 'presence'],
      ['Expires', String(clients.length > 0 ? FOREVER : 0)],
      ...condition,
    ],
    ...writeParts([
      { type: MEDIA_TYPE.info, body: writeMcdataInfo({ requestUri: group, callingUserId: user }) },
      { type: MEDIA_TYPE.pidf, body: writePidf({ entity: group, pId: item.callId, tuples }) },
    ]),
  };
}

/** TS 24.282 8.3.2.7; TS 29.582 8.3.2.7. */
function subscribeFor(context: Context, item: ItemOf<'subscription'>): OutgoingRequest {
  const { user, group } = item.request;
  const from = psiServing(context, user);
  return {
    method: 'SUBSCRIBE',
    uri: item.to,
    from,
    to: item.to,
    ...identifiers(item),
    fromTag: subscriptionTag(item.request),
    headers: [
      ...asserting(from),
      ['Contact', `<${contactOf(context)}>`],
      ['Event', 'presence'],
      ['Expires', String(FOREVER)],
      ['Accept', MEDIA_TYPE.pidf],
    ],
    ...writeParts([
      { type: MEDIA_TYPE.info, body: writeMcdataInfo({ requestUri: group, callingUserId: user }) },
      { type: MEDIA_TYPE.filter, body: writeFilter(user) },
    ]),
  };
}

/** TS 24.282 8.3.2.5, 8.3.3.5; RFC 6665 4.2.2. */
function notifyFor(context: Context, item: ItemOf<'notify'>, body: Uint8Array): OutgoingRequest {
  const { dialog, topic, cseq, endReason } = item.request;
  const { uri, headers: routes } = alongRoutes(dialog.target, dialog.routes);
  return {
    method: 'NOTIFY',
    uri,
    from: dialog.local,
    fromTag: dialog.localTag,
    to: dialog.remote,
    toTag: dialog.remoteTag,
    callId: dialog.callId,
    cseq,
    branch: identifiers(item).branch,
    headers: [
      ...routes,
      ...asserting(topic.psi),
      ['Contact', `<${contactOf(context)}>`],
      ['Event', dialog.eventId === undefined ? 'presence' : `presence;id=${dialog.eventId}`],
      ['Subscription-State', endReason ? `terminated;reason=${endReason}` : `active;expires=${FOREVER}`],
    ],
    contentType: MEDIA_TYPE.pidf,
    body,
  };
}

/** RFC 3903 4.2 and RFC 6665 4.1.2.1: the 2xx may shorten the time that was asked for. */
function grantIn(outcome: Outcome): Grant | undefined {
  if (outcome.kind !== 'response') return undefined;
  const { headers } = outcome.response;
  const seconds = Number(/^\d+$/.exec(headers.get('expires') ?? '')?.[0] ?? FOREVER);
  const entityTag = headers.get('sip-etag')?.slice(0, AFFILIATION_LIMITS.idCharacters);
  return seconds < FOREVER ? { seconds, entityTag } : undefined;
}

export function affiliationCarriers(context: Context, ownUsers: OwnUsers, ownGroups: OwnGroups): AffiliationCarriers {
  const { directory, engine, sip, clock, settings } = context;
  const noHop = (text: string): Answer => ({ status: 404, headers: [warningHeader(settings.domain, text)] });

  async function statusFor(topic: Topic, pId?: string): Promise<Uint8Array> {
    const expires = new Date(clock.now() + FOREVER * 1000).toISOString().replace(/\.\d+/, '');
    if (topic.aliases) return aliasStatus(context, topic, expires, pId);
    return writePidf({ entity: topic.group ?? topic.user, pId, tuples: await tuplesFor(topic, expires) });
  }

  async function tuplesFor({ user, group, client }: Topic, expires: string): Promise<Pidf['tuples']> {
    if (group !== undefined) {
      const clients = await engine.read(
        groupKey(group),
        (record) => record.find('groupAffiliation', user)?.context.clients,
      );
      return [{ id: user, affiliations: (clients ?? []).map((id) => ({ client: id, status: 'affiliated', expires })) }];
    }
    const statuses = await ownUsers.statusOf(user);
    return (client === undefined ? [...statuses.keys()] : [client]).map((id) => {
      const groups = statuses.get(id) ?? statuses.get(standingClientId(user)) ?? [];
      return { id, affiliations: groups.map((each) => ({ ...each, expires })) };
    });
  }

  const toOwner = <Kind extends 'affiliation' | 'subscription'>(
    requestFor: (context: Context, item: ItemOf<Kind>) => OutgoingRequest,
  ): KindCarrier<Kind> => ({
    hopOf: ({ to }) => directory.partnerByPsi(to)?.nextHop,
    async carry(item) {
      const hop = directory.partnerByPsi(item.to)?.nextHop;
      if (!hop) return noHop("the group's owner is no longer a partner");
      const outcome = await sip.send(requestFor(context, item), hop);
      return { ...answerOf(context, outcome), grant: grantIn(outcome) };
    },
  });

  return {
    affiliation: toOwner(publishFor),
    subscription: toOwner(subscribeFor),
    notify: {
      hopOf: ({ to }) => hopToUser(context, to),
      async carry(item) {
        const { topic, dialog } = item.request;
        const hop = hopToUser(context, item.to);
        if (!hop) return noHop('the settings no longer give a hop to the subscriber');
        // A recorded route already begins with the hop.
        const first = dialog.routes.length > 0 ? { ...hop, looseRouter: undefined } : hop;
        return answerOf(
          context,
          await sip.send(notifyFor(context, item, await statusFor(topic, item.request.pId)), first),
        );
      },
    },
    updateGroups: {
      async carry({ to, request }) {
        await ownGroups.update(to, request.groups);
        await tellLateMember(context, ownGroups, to, request.groups);
        return { status: 200 };
      },
    },
  };
}
