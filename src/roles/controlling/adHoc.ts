/**
 * An ad hoc group (TS 24.282 9.2.2.4.2 step 6A). It has no record of its own: its ID names the message that formed it,
 * whose sender and recipients are its members for as long as that message is remembered.
 */
import { hash } from 'node:crypto';
import type { AdHocFacts, GroupFacts } from '../../../machines/controlling/facts.js';
import { everyoneOn, recipientOf } from '../../../machines/controlling/roster.js';
import { aliasNamed } from '../../directory/aliases.js';
import { messageKey } from '../../procedures/keys.js';
import type { RecordKey } from '../../store/store.js';
import type { IncomingRequest } from '../../wire/incoming.js';
import { holdersOf } from '../common/aliasHolders.js';
import type { Context } from '../common/context.js';

export const AD_HOC_SDS = 'ad-hoc-group-sds';

const AD_HOC_ID = /^sip:adhoc\.([\da-f-]{36})\.([\da-f-]{36})\.[\da-f]{8}@/;

export interface AdHocGroup {
  id: string;
  facts: AdHocFacts;
  /** Those who take part. */
  members: string[];
  /** The alias by which a member was called. */
  calledAliases?: [user: string, alias: string][];
}

/** The record of the message that formed the group, if this is the ID of an ad hoc group. */
export function formingKeyOf(id: string | undefined): RecordKey | undefined {
  const [, messageId, conversationId] = (id?.startsWith('sip:adhoc.') && AD_HOC_ID.exec(id)) || [];
  return messageId && conversationId ? messageKey({ messageId, conversationId }) : undefined;
}

/** A reply to an ad hoc group's ID counts too, whichever kind of group its client takes that for. */
export const isAdHoc = ({ info }: IncomingRequest): boolean =>
  info?.requestType === AD_HOC_SDS ||
  (info?.requestType === 'group-sds' && formingKeyOf(info.requestUri) !== undefined);

async function membersOfEarlier({ engine }: Context, id: string, sender: string): Promise<string[]> {
  const key = formingKeyOf(id);
  const relay = key === undefined ? undefined : await engine.read(key, (record) => record.find('sdsRelay')?.context);
  if (relay?.message.group !== id) return [];
  const members = [relay.message.sender, ...everyoneOn(relay.roster).map((each) => each.id)];
  return members.includes(sender) ? members : [];
}

/** For a notification. The message's own roster says who is in its group. */
export async function adHocMembership({ engine }: Context, key: RecordKey, user: string): Promise<GroupFacts> {
  const roster = await engine.read(key, (record) => record.find('sdsRelay')?.context.roster);
  return { documentStatus: 200, isMember: roster !== undefined && recipientOf(roster, user) !== undefined };
}

export async function adHocGroup(
  context: Context,
  { info, addressees = [], messages }: IncomingRequest,
): Promise<AdHocGroup> {
  const { directory, settings } = context;
  const sender = info?.callingUserId ?? '';
  const listed = [...new Set(addressees)].sort();
  const earlier = listed.length === 0 ? info?.requestUri : undefined;
  const aliases = new Set(listed.filter((id) => aliasNamed(directory, id)));
  const held = await Promise.all(
    [...aliases].map(async (alias) =>
      (await holdersOf(context, alias)).map(({ user }): [string, string] => [user, alias]),
    ),
  );
  const calledAliases = held.flat();
  const named = new Set(
    earlier === undefined
      ? [...listed.filter((id) => !aliases.has(id)), ...calledAliases.map(([user]) => user)]
      : await membersOfEarlier(context, earlier, sender),
  );
  named.delete(sender);

  const { messageId, conversationId } = messages[0] ?? {};
  // So that the same request again forms the same group, and the same IDs with another list do not.
  const listDigest = hash('sha256', listed.join(' ')).slice(0, 8);
  return {
    id: earlier ?? `sip:adhoc.${messageId}.${conversationId}.${listDigest}@${settings.domain}`,
    facts: {
      senderMayForm: directory.user(sender)?.sendsAdHoc ?? true,
      isSupported: settings.adHoc.enabled,
      listsOnlyVacantAliases: aliases.size > 0 && calledAliases.length === 0,
      participants: named.size,
      maxParticipants: settings.adHoc.maxParticipants,
    },
    members: [...named].filter((id) => directory.user(id)?.joinsAdHoc ?? true),
    calledAliases: calledAliases.length > 0 ? calledAliases : undefined,
  };
}
