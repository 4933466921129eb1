import type { User } from '../../settings/schema.js';
import type { About } from '../common/refusals.js';
import type { Context } from '../common/context.js';
import { GatewayError } from './errors.js';

/** The name of the gateway that serves every radio which no entry of `iwf.gateways` has. */
export const OTHER_RADIOS = 'iwf.token';

export const gatewayNameOf = ({ directory }: Context, radio: string): string =>
  directory.gatewayOf(radio)?.name ?? OTHER_RADIOS;

/** A gateway acts for its own radios, and for nobody else. */
export function radioNamed(context: Context, gateway: string, id: string, about: About): User {
  const user = context.directory.user(id);
  if (user?.home === 'iwf' && gatewayNameOf(context, id) === gateway) return user;
  const text =
    gateway === OTHER_RADIOS && user?.home !== 'iwf'
      ? `${id} is not listed in users with "home: iwf"`
      : `${id} is not one of the radios of the gateway ${gateway}`;
  context.refusals.refuse({ status: 403, check: 'isNotHomedInIwf', clause: '312.2.2.1 1', text }, about);
  throw new GatewayError('notHomedInIwf', text);
}
