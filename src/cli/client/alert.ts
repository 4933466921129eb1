import { locationPayloads } from '../../codec/binary/location.js';
import type { Position } from '../../client/index.js';
import { messageOf, UserError } from '../../platform/errors.js';
import { printable } from '../../platform/terminal.js';
import { accountOf, reportingClientErrors, type Account } from './account.js';
import { parsePosition, type AccountFlags } from './flags.js';
import { knownGroups } from './groups.js';
import { note, reporter, shortId } from './output.js';
import { connect } from './send.js';

export interface AlertFlags extends AccountFlags {
  group?: string;
  position?: string;
  alias?: string;
  cancel?: boolean;
  of?: string;
}

/** For the receipt, which the server otherwise keeps trying to deliver. */
const RECEIPT_WAIT_MS = 2000;

async function groupOf({ group }: AlertFlags, account: Account): Promise<string> {
  if (group !== undefined) return account.idOf(group);
  const { user } = account.options;
  const dedicated = account.settings?.users.find(({ id }) => id === user)?.alertGroup;
  const own = (await knownGroups(account)).filter(({ members }) => members.has(user)).map(({ id }) => id);
  const only = dedicated ?? (own.length === 1 ? own[0] : undefined);
  if (only !== undefined) return only;
  throw new UserError(
    printable(`give --group${own.length > 0 ? `: ${own.slice(0, 10).map(shortId).join(', ')}` : ''}`),
  );
}

/** A mistyped position must not stop an alert. */
function positionOf(text: string | undefined): Position | undefined {
  try {
    const position = text === undefined ? undefined : parsePosition(text);
    if (position) locationPayloads(position);
    return position;
  } catch (error) {
    note(`warning: the alert goes without its position: ${messageOf(error)}`);
    return undefined;
  }
}

async function alert(flags: AlertFlags): Promise<void> {
  const account = accountOf(flags, process.env);
  const { cancel: cancelled = false } = flags;
  if (flags.of !== undefined && !cancelled) throw new UserError('--of needs --cancel');
  const group = await groupOf(flags, account);
  const [alias, of] = [flags.alias, flags.of].map((name) => name && account.idOf(name));
  const { client, hears, listener } = await connect(account, { ...flags, position: undefined, wait: false });
  // A running `listen` gets the receipt, and passes on nothing that an alert needs.
  listener?.close();
  try {
    const receipt = new Promise((resolve) => client.once('alertReceipt', resolve));
    await (cancelled
      ? client.cancelAlert({ group, of })
      : client.alert({ group, alias, position: positionOf(flags.position) }));
    const line = `${cancelled ? `No alert of ${shortId(of ?? account.options.user)} stands now` : 'The alert stands'} in ${shortId(group)}.`;
    reporter(flags.json)(line, { type: 'accepted', group, cancelled });
    if (!hears || listener) return;
    await Promise.race([receipt, new Promise((resolve) => setTimeout(resolve, RECEIPT_WAIT_MS).unref())]);
  } finally {
    await client.close();
  }
}

export const runAlert = (flags: AlertFlags): Promise<void> => reportingClientErrors(alert(flags));
