/** The body of a NOTIFY about functional aliases (TS 24.282 22.2.2.2.5), as things stand when it leaves. */
import type { Topic } from '../../../machines/vocabulary/subscription.js';
import { writeAliasPidf } from '../../codec/documents/aliasPidf.js';
import { aliasNamed } from '../../directory/aliases.js';
import { standingClientId, userKey } from '../affiliation/keys.js';
import type { Context } from '../common/context.js';
import { holdersOf } from '../common/aliasHolders.js';

export async function aliasStatus(context: Context, topic: Topic, expires: string, pId?: string): Promise<Uint8Array> {
  const { user: entity } = topic;
  if (topic.aliases === 'holders') {
    const tuples = (await holdersOf(context, entity)).map(({ user, client = standingClientId(user) }) => ({
      id: user,
      aliases: [{ functionalAliasID: entity, user: client, status: 'activated', expires }],
    }));
    return writeAliasPidf({ entity, pId, tuples });
  }
  const known = await context.engine.read(userKey(entity), (record) => record.find('userAliases')?.context);
  const aliases = (known?.aliases ?? [])
    .filter(({ id }) => aliasNamed(context.directory, id)?.users.has(entity))
    .map(({ id, status }) => ({
      functionalAliasID: id,
      status,
      expires: status === 'activated' ? expires : undefined,
    }));
  return writeAliasPidf({
    entity,
    pId,
    tuples: [{ id: topic.client ?? known?.client ?? standingClientId(entity), aliases }],
  });
}
