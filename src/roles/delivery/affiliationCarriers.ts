/** The way out for presence: a PUBLISH or SUBSCRIBE to a partner, a NOTIFY to a subscriber, and a change to our own groups. */
import { FOREVER, type Topic } from '../../../machines/presence/facts.js';
import { ICSI, MEDIA_TYPE } from '../../codec/constants.js';
import { writeMcdataInfo } from '../../codec/mcdataInfo.js';
import { writeFilter, writePresence, type Presence } from '../../codec/presence.js';
import type { Answer, HeaderList, OutgoingRequest } from '../../sip/message.js';
import { writeParts } from '../../sip/mime.js';
import { warningHeader } from '../../wire/headers.js';
import type { Carrier, Carriers, ItemOf } from '../dispatcher.js';
import { answerOf, identifiers } from '../outgoing.js';
import { hopToUser } from '../routes.js';
import type { Site } from '../site.js';
import { groupKey, standingClientId } from './keys.js';
import type { OwnGroups } from './ownGroups.js';
import type { OwnUsers } from './ownUsers.js';
import { subscriptionTag } from './partnersNotify.js';

export type PresenceCarriers = Carriers<'affiliation' | 'subscription' | 'notify' | 'updateGroups'>;

const asserting = (psi: string): HeaderList => [
  ['P-Asserted-Service', ICSI.mcdata],
  ['P-Asserted-Identity', `<${psi}>`],
];

const psiServing = ({ settings: { psi }, directory }: Site, user: string): string =>
  directory.user(user)?.home === 'iwf' ? psi.iwf : psi.participating;

/** TS 24.282 8.3.2.6; TS 29.582 8.3.2.6. */
function publishFor(site: Site, item: ItemOf<'affiliation'>): OutgoingRequest {
  const { user, group, clients } = item.request;
  const from = psiServing(site, user);
  const tuples = [{ id: user, affiliations: clients.map((client) => ({ client })) }];
  return {
    method: 'PUBLISH',
    uri: item.to,
    from,
    to: item.to,
    ...identifiers(item),
    headers: [...asserting(from), ['Event', 'presence'], ['Expires', String(clients.length > 0 ? FOREVER : 0)]],
    ...writeParts([
      { type: MEDIA_TYPE.info, body: writeMcdataInfo({ requestUri: group, callingUserId: user }) },
      { type: MEDIA_TYPE.pidf, body: writePresence({ entity: group, pId: item.callId, tuples }) },
    ]),
  };
}

/** TS 24.282 8.3.2.7; TS 29.582 8.3.2.7. */
function subscribeFor(site: Site, item: ItemOf<'subscription'>): OutgoingRequest {
  const { user, group } = item.request;
  const from = psiServing(site, user);
  return {
    method: 'SUBSCRIBE',
    uri: item.to,
    from,
    to: item.to,
    ...identifiers(item),
    fromTag: subscriptionTag(item.request),
    headers: [
      ...asserting(from),
      ['Contact', `<${site.sip.contact()}>`],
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
function notifyFor({ sip }: Site, item: ItemOf<'notify'>, tuples: Presence['tuples']): OutgoingRequest {
  const { dialog, topic, cseq, pId, endReason } = item.request;
  return {
    method: 'NOTIFY',
    uri: dialog.target,
    from: dialog.local,
    fromTag: dialog.localTag,
    to: dialog.remote,
    toTag: dialog.remoteTag,
    callId: dialog.callId,
    cseq,
    branch: identifiers(item).branch,
    headers: [
      ...dialog.routes.map((route) => ['Route', route] as const),
      ...asserting(topic.psi),
      ['Contact', `<${sip.contact()}>`],
      ['Event', dialog.eventId === undefined ? 'presence' : `presence;id=${dialog.eventId}`],
      ['Subscription-State', endReason ? `terminated;reason=${endReason}` : `active;expires=${FOREVER}`],
    ],
    contentType: MEDIA_TYPE.pidf,
    body: writePresence({ entity: topic.group ?? topic.user, pId, tuples }),
  };
}

export function presenceCarriers(site: Site, ownUsers: OwnUsers, ownGroups: OwnGroups): PresenceCarriers {
  const { directory, engine, sip, clock, settings } = site;
  const noHop = (text: string): Answer => ({ status: 404, headers: [warningHeader(settings.domain, text)] });

  async function tuplesFor({ user, group, client }: Topic): Promise<Presence['tuples']> {
    const expires = new Date(clock.now() + FOREVER * 1000).toISOString().replace(/\.\d+/, '');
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
    requestFor: (site: Site, item: ItemOf<Kind>) => OutgoingRequest,
  ): Carrier<Kind> => ({
    hopOf: ({ to }) => directory.partnerByPsi(to)?.nextHop,
    async carry(item) {
      const hop = directory.partnerByPsi(item.to)?.nextHop;
      if (!hop) return noHop("the group's owner is no longer a partner");
      return answerOf(site, await sip.send(requestFor(site, item), hop));
    },
  });

  return {
    affiliation: toOwner(publishFor),
    subscription: toOwner(subscribeFor),
    notify: {
      hopOf: ({ to }) => hopToUser(site, to),
      async carry(item) {
        const { topic, dialog } = item.request;
        const hop = hopToUser(site, item.to);
        if (!hop) return noHop('the settings no longer give a hop to the subscriber');
        // A recorded route already begins with the hop.
        const first = dialog.routes.length > 0 ? { ...hop, looseRouter: undefined } : hop;
        return answerOf(site, await sip.send(notifyFor(site, item, await tuplesFor(topic)), first));
      },
    },
    updateGroups: {
      async carry({ to, request }) {
        await ownGroups.update(to, request.groups);
        return { status: 200 };
      },
    },
  };
}
