/** Emergency alerts as a client sends and receives them (TS 24.282 16.2.1). */
import { readLocationInfo, writeLocationInfo } from '../codec/documents/locationInfo.js';
import { malformed } from '../codec/error.js';
import type { Bodies, McdataRequest } from '../wire/bodies.js';
import { checked } from './error.js';
import { idIn } from './profile.js';
import type { EmergencyAlert, Position } from './types.js';

interface Asked {
  group: string;
  position?: Position;
  alias?: string;
  of?: string;
}

export function alertRequest(alert: boolean, { group, position, alias, of }: Asked, clientId: string): McdataRequest {
  return {
    service: 'sds',
    signalling: [],
    info: {
      requestUri: idIn('group', group),
      alert,
      clientId,
      alias: alias === undefined ? undefined : idIn('alias', alias),
      originatedBy: of === undefined ? undefined : idIn('of', of),
    },
    location: position && checked('the alert cannot be sent', () => writeLocationInfo(position)),
  };
}

export function alertIn({ info = {}, location }: Bodies): EmergencyAlert {
  const { callingUserId: caller, callingGroupId: group, originatedBy, alias, organisation } = info;
  if (caller === undefined || group === undefined) throw malformed('an alert names no user or no group');
  if (!info.alert) return { type: 'alert', group, from: originatedBy ?? caller, cancelled: true, cancelledBy: caller };
  const position = location && readLocationInfo(location);
  return { type: 'alert', group, from: caller, cancelled: false, alias, organisation, position };
}
