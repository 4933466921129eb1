import { failIf, warning } from '../vocabulary/refusals.js';

/** Whether a user may distribute files in a group at all. An FD request and storage discovery both begin so. */
export const fdGroupChecks = [
  failIf('groupIsUnknown', '10.2.4.4.2 12a', warning(113)),
  failIf('groupIsUnavailable', '10.2.4.4.2 12a', warning(114)),
  failIf('groupIsDisabled', '10.2.4.4.2 12b', warning(115)),
  failIf('groupIsPreconfiguredOnly', '10.2.4.4.2 12b1', warning(167)),
  failIf('isNotMember', '10.2.4.4.2 12c', warning(116)),
  failIf('groupForbidsService', '10.2.4.4.2 12d', warning(213)),
  failIf('groupLacksService', '10.2.4.4.2 12e', warning(214)),
  failIf('mayNotTransmitInGroup', '10.2.4.4.2 12f', warning(201)),
] as const;
