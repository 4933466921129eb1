/** Who holds a functional alias, for the requests that name one. */
import type { Holder } from '../../../machines/alias/functionalAlias.js';
import { aliasNamed } from '../../directory/aliases.js';
import { hostOf } from '../../sip/message/uri.js';
import type { RecordKey } from '../../store/store.js';
import type { Bodies } from '../../wire/bodies.js';
import type { Context } from './context.js';
import { unlessDamaged } from './damaged.js';
import type { Bindings } from './ports.js';

export const aliasKey = (id: string): RecordKey => `alias:${id}`;

/** Longest first. A holder whom the settings no longer list for the alias does not count. */
export async function holdersOf({ directory, engine }: Context, id: string): Promise<Holder[]> {
  const alias = aliasNamed(directory, id);
  if (!alias) return [];
  const holders = await engine.read(aliasKey(id), (record) => record.find('functionalAlias')?.context.holders ?? []);
  return holders.filter(({ user }) => alias.users.has(user));
}

/** 9.2.2.3.1 step 12A: an alias that the sender does not hold is removed. A partner answers for its own aliases. */
export async function withHeldAlias<Given extends Bodies>(
  context: Context,
  bodies: Given,
  sender = '',
): Promise<Given> {
  const { directory, settings } = context;
  const alias = bodies.info?.alias;
  if (alias === undefined) return bodies;
  if (directory.partnerOf(sender) && !aliasNamed(directory, alias) && hostOf(alias) !== settings.domain) return bodies;
  const holders = await unlessDamaged(holdersOf(context, alias));
  return holders?.some(({ user }) => user === sender)
    ? bodies
    : { ...bodies, info: { ...bodies.info, alias: undefined } };
}

/** 9.2.2.4.2 step 5b: the longest holder who is logged on, or else the longest, for whom the message will wait. */
export async function holderToCall(
  context: Context,
  bindings: Bindings,
  id: string,

  caller?: string,
): Promise<string | undefined> {
  const all = (await holdersOf(context, id)).map(({ user }) => user);
  const others = all.filter((user) => user !== caller);
  for (const user of others) if (others.length === 1 || (await bindings.userNamed(user))) return user;
  return others[0] ?? all[0];
}

/** For a sender that cannot follow a 300, such as a radio. Without a holder, the controlling function refuses it. */
export async function toHolder<Given extends Bodies>(
  context: Context,
  bindings: Bindings,
  bodies: Given,
  sender: string,
): Promise<Given> {
  const [calledAlias] = bodies.addressees ?? [];
  if (calledAlias === undefined || !aliasNamed(context.directory, calledAlias)) return bodies;
  const holder = await holderToCall(context, bindings, calledAlias, sender);
  return holder === undefined ? bodies : { ...bodies, addressees: [holder], info: { ...bodies.info, calledAlias } };
}
