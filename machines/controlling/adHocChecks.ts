/** The controlling function's checks of an SDS to an ad hoc group. Their order is that of another implementation. */
import { failIf, warning } from '../vocabulary/refusals.js';
import { requestOf, type Relay } from './guards.js';

export const adHocGuards = {
  isToAdHocGroup: (relay: Relay): boolean => requestOf(relay).adHoc !== undefined,
  mayNotFormAdHocGroup: (relay: Relay): boolean => !requestOf(relay).adHoc?.senderMayForm,
  adHocGroupsAreOff: (relay: Relay): boolean => !requestOf(relay).adHoc?.isSupported,
  listsOnlyVacantAliases: (relay: Relay): boolean => requestOf(relay).adHoc?.listsOnlyVacantAliases === true,
  namesNoParticipant: (relay: Relay): boolean => requestOf(relay).adHoc?.participants === 0,
  hasTooManyParticipants: (relay: Relay): boolean => {
    const { participants = 0, maxParticipants = 0 } = requestOf(relay).adHoc ?? {};
    return participants > maxParticipants;
  },
  nobodyMayParticipate: (relay: Relay): boolean => requestOf(relay).addressees.length === 0,
};

const STEP = '9.2.2.4.2 6A';

export const adHocChecks = [
  failIf('mayNotFormAdHocGroup', STEP, warning(238)),
  failIf('adHocGroupsAreOff', STEP, warning(239)),
  failIf('listsOnlyVacantAliases', STEP, warning(145)),
  failIf('namesNoParticipant', STEP, warning(240)),
  failIf('hasTooManyParticipants', STEP, warning(242)),
  failIf('nobodyMayParticipate', STEP, warning(241)),
] as const;
