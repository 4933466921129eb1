// The radios of `iwf.gateways`, which are users without being listed.
import { type GatewaySettings, numberOfRadio } from '../settings/gateways.js';
import { plainUser, type Settings, type User } from '../settings/schema.js';

export function gatewayOf({ iwf }: Settings, id: string): GatewaySettings | undefined {
  return iwf.gateways.find((gateway) => numberOfRadio(gateway, id) !== undefined);
}

/** `listed` is the radio's entry in `users`, if it has one. */
export function radioOf(settings: Settings, id: string, listed?: User): User | undefined {
  const gateway = gatewayOf(settings, id);
  if (!gateway) return undefined;
  const talkgroups = gateway.talkgroups.map(([, group]) => group);
  return { ...(listed ?? plainUser(id)), home: 'iwf', groups: [...(listed?.groups ?? []), ...talkgroups] };
}
