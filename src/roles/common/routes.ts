/** Who serves an ID, and the way there. Every hop comes from the settings; none from a request. */
import type { Message } from '../../../machines/vocabulary/message.js';
import { formatHop, type Hop } from '../../sip/transport/hop.js';
import { canonicalUri, hostOf } from '../../sip/message/uri.js';
import type { Context } from './context.js';

type Known = Pick<Context, 'settings' | 'directory'>;

export function isOwnController({ settings: { psi } }: Known, uri: string): boolean {
  return uri === psi.controlling || uri === psi.iwfControlling;
}

/** An `mcdata-controller-psi` counts only if it names a function that the settings know. */
export function configuredController(context: Known, named: string | undefined): string | undefined {
  if (named === undefined) return undefined;
  const psi = canonicalUri(named);
  return isOwnController(context, psi) || context.directory.partnerByPsi(psi)?.controlling === psi ? psi : undefined;
}

/** The controlling function for a group, or for the one-to-one messages of a user. */
export function controllerOf({ settings, directory }: Known, id: string): string {
  const partner = directory.partnerOf(id);
  if (partner) return partner.controlling;
  const isIwfs =
    directory.user(id)?.home === 'iwf' || settings.iwf.groups.some((group) => group.controlled && group.id === id);
  return isIwfs ? settings.psi.iwfControlling : settings.psi.controlling;
}

/** The PSI of a stored message's controlling function, which the settings may have changed since. */
export function controllerToday(known: Known, { controller, group, sender }: Message): string {
  return configuredController(known, controller) ?? controllerOf(known, group ?? sender);
}

/** False for a group of a domain that is neither ours nor a partner's, unless we hold its document. */
export async function hasController({ settings, directory }: Known, group: string): Promise<boolean> {
  if (directory.partnerOf(group) || (hostOf(group) ?? settings.domain) === settings.domain) return true;
  return (await directory.group(group)).kind !== 'unknown';
}

/** The first hop towards a user. None for one homed in the IWF. */
export function hopToUser({ settings, directory }: Known, id: string): Hop | undefined {
  const partner = directory.partnerOf(id);
  if (partner) return partner.nextHop;
  const user = directory.user(id);
  return user?.home === 'iwf' ? undefined : (user?.contact ?? settings.sip.core);
}

/** The Contact of a subscription. It is stored, and so must be an address that outlives this node. */
export const contactOf = ({ settings, sip }: Pick<Context, 'settings' | 'sip'>): string =>
  settings.sip.contact ? formatHop(settings.sip.contact) : sip.contact();

/** The outbox lane of a hop. What never leaves this process shares one. */
export const laneFor = (hop: Hop | undefined): string => (hop ? formatHop(hop) : 'local');
