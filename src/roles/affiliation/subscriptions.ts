/** SUBSCRIBE, from a client (TS 24.282 8.3.2.4) or a partner (8.3.3.4). Each lives in the record of the user it is about. */
import { createHash } from 'node:crypto';
import type { Resubscribed, Subscribed } from '../../../machines/affiliation/affiliationSubscription.js';
import type { Dialog, Topic } from '../../../machines/vocabulary/subscription.js';
import type { PresenceRequest } from '../../../machines/affiliation/presenceChecks.js';
import { MEDIA_TYPE } from '../../codec/constants.js';
import type { Verdict } from '../../engine/jobs.js';
import { instanceName, type RecordView } from '../../engine/record.js';
import type { Answer, Headers } from '../../sip/message/message.js';
import { bareType } from '../../sip/message/mime.js';
import { parseParams } from '../../sip/message/syntax.js';
import { isUri, parseAddress, tagOf } from '../../sip/message/uri.js';
import { membershipFacts } from '../controlling/groupFacts.js';
import type { Bindings } from '../common/ports.js';
import { contactOf, hopToUser } from '../common/routes.js';
import type { Context } from '../common/context.js';
import { userKey } from './keys.js';
import { check, given, refuse, type Asked } from './request.js';
import { aliasNamed } from '../../directory/aliases.js';
import type { RecordKey } from '../../store/store.js';
import { aliasKey } from '../common/aliasHolders.js';

const MACHINE = 'affiliationSubscription';
const PIDF_RANGES: string[] = [MEDIA_TYPE.pidf, 'application/*', '*/*'];

const uriOf = (headers: Headers, name: string): string | undefined => parseAddress(headers.list(name)[0] ?? '')?.uri;

function dialogName(headers: Headers): string {
  const ids = `${headers.get('call-id')}\n${tagOf(headers.get('from'))}`;
  return createHash('sha256').update(ids).digest('hex').slice(0, 24);
}

/** Our tag holds the user's ID, because nothing else in a later request of the dialog leads to the record. */
const tagFor = (name: string, user: string): string => `${name.slice(0, 8)}.${Buffer.from(user).toString('base64url')}`;

export function userIn(tag: string): string {
  const user = Buffer.from(tag.slice(tag.indexOf('.') + 1), 'base64url').toString();
  return isUri(user) ? user : '';
}

function dialogOf({ headers, psi }: Asked, user: string): Dialog {
  const remote = uriOf(headers, 'from') ?? user;
  const event = headers.get('event') ?? '';
  return {
    callId: headers.get('call-id') ?? '',
    local: uriOf(headers, 'to') ?? psi,
    localTag: tagFor(dialogName(headers), user),
    remote,
    remoteTag: tagOf(headers.get('from')),
    target: uriOf(headers, 'contact') ?? remote,
    routes: headers.list('record-route'),
    eventId: event.includes(';') ? parseParams(event.slice(event.indexOf(';'))).get('id') : undefined,
  };
}

/** The instances that subscribe to the record's user, or to that user in one group, oldest first. */
export function subscriptionsTo(record: RecordView, group: string | undefined): string[] {
  return [...record.all(MACHINE).values()]
    .filter(({ context }) => context.topic.group === group && context.endReason === undefined)
    .map(({ context }) => context.self);
}

export class Subscriptions {
  constructor(
    private readonly context: Context,
    private readonly bindings: Bindings,
  ) {}

  async fromClient(asked: Asked): Promise<Answer> {
    const { psi, identities, info, selected } = asked;
    const user = (await this.bindings.userAt(identities))?.id;
    const facts = { user, usersNamed: given(info.requestUri), subscriber: this.subscriber(asked, user) };
    return (
      check(this.context, asked, { type: 'ue.subscribe', ...facts }) ??
      this.open(asked, { psi, user: user ?? '', client: selected })
    );
  }

  /** 22.2.1.3: to a user's functional aliases, or to the holders of one. */
  async toAliases(asked: Asked): Promise<Answer> {
    const { psi, identities, info, selected } = asked;
    const user = await this.bindings.userAt(identities);
    const about = info.requestUri ?? user?.id ?? '';
    const isToHolders = info.requestType === 'fa-user-status-determination';
    const refused = check(this.context, asked, {
      type: 'ue.watchAliases',
      user: user?.id,
      usersNamed: isToHolders ? [] : [about],
      namesUnknownAlias: isToHolders && !aliasNamed(this.context.directory, about),
      mayQueryOthers: user?.queriesAliases,
      subscriber: this.subscriber(asked, user?.id),
    });
    const client = selected ?? (about === user?.id ? info.clientId : undefined);
    const aliases = aliasNamed(this.context.directory, about) ? 'holders' : 'ofUser';
    return refused ?? this.open(asked, { psi, user: about, subscriber: user?.id, client, aliases });
  }

  async fromPartner(asked: Asked): Promise<Answer> {
    const { directory } = this.context;
    const { psi, info, selected } = asked;
    const usersNamed = given(info.callingUserId, selected && directory.spelling(selected));
    const [user = '', group = ''] = [usersNamed[0], info.requestUri];
    const refused = check(this.context, asked, {
      type: 'pf.subscribe',
      user: usersNamed[0],
      usersNamed,
      groupsNamed: given(info.requestUri),
      isPartnersUser: directory.partnerOf(user) !== undefined,
      subscriber: this.subscriber(asked, user),
    });
    return refused ?? this.open(asked, { psi, user, group }, membershipFacts(await directory.group(group), user));
  }

  /** A refresh, or with Expires 0 the end. */
  async inDialog(asked: Asked): Promise<Answer> {
    const { headers, expires } = asked;
    const user = userIn(tagOf(headers.get('to')) ?? '');
    const refused = check(this.context, asked, { type: 'dialog.subscribe', subscriber: this.subscriber(asked, user) });
    if (refused) return refused;
    const target = uriOf(headers, 'contact');
    const event: Omit<Resubscribed, 'at'> = { type: 'resubscribe', ends: expires === 0, target };
    const input = { instance: instanceName(MACHINE, dialogName(headers)), event };
    return this.answer(asked, user, await this.context.engine.submit({ key: this.recordOf(user), input }));
  }

  private recordOf(id: string): RecordKey {
    return aliasNamed(this.context.directory, id) ? aliasKey(id) : userKey(id);
  }

  private subscriber(asked: Asked, user = ''): PresenceRequest['subscriber'] {
    const accepted = asked.headers.list('accept').map(bareType);
    return {
      acceptsPidf: accepted.length === 0 || accepted.some((type) => PIDF_RANGES.includes(type)),
      hasHop: hopToUser(this.context, user) !== undefined,
      dialogCharacters: JSON.stringify(dialogOf(asked, user)).length,
    };
  }

  private async open(asked: Asked, topic: Topic, group?: Subscribed['group']): Promise<Answer> {
    const key = this.recordOf(topic.user);
    const self = instanceName(MACHINE, dialogName(asked.headers));
    const facts = { self, dialog: dialogOf(asked, topic.user), topic, group, ends: asked.expires === 0 };
    const verdict = await this.context.engine.submit({
      key,
      input: (view) => {
        const others = subscriptionsTo(view(key), topic.group);
        return { instance: self, event: { type: 'subscribe', ...facts, others } satisfies Omit<Subscribed, 'at'> };
      },
    });
    return this.answer(asked, topic.user, verdict);
  }

  private answer(asked: Asked, user: string, { refusal }: Verdict): Answer {
    const { context } = this;
    if (refusal) return refuse(context, asked, MACHINE, refusal, user || undefined);
    const headers = [
      ['Expires', String(asked.expires)],
      ['Contact', `<${contactOf(context)}>`],
    ] as const;
    return { status: 200, headers, toTag: tagFor(dialogName(asked.headers), user) };
  }
}
