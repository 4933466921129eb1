/** TS 24.282 4.9. These are warning numbers, not SIP statuses. */
const WARNINGS = {
  101: [403, 'service authorisation failed'],
  104: [403, 'isfocus not assigned'],
  113: [404, 'group document does not exist'],
  114: [503, 'unable to retrieve group document'],
  115: [403, 'group is disabled'],
  116: [403, 'user is not part of the MCData group'],
  120: [403, 'user is not affiliated to this group'],
  140: [403, 'unable to decrypt XML content'],
  141: [404, 'user unknown to the participating function'],
  142: [404, 'unable to determine the controlling function'],
  145: [403, 'unable to determine called party'],
  167: [403, 'call is not allowed on the preconfigured group'],
  168: [403, 'alert is not allowed on the preconfigured group'],
  198: [403, 'no users are affiliated to this group'],
  199: [403, 'expected MIME bodies not in the request'],
  200: [403, 'user not authorised to transmit data'],
  201: [403, 'user not authorised to transmit data on this group identity'],
  202: [
    403,
    'user not authorised for one-to-one MCData communications due to exceeding the maximum amount of data that can be sent in a single request',
  ],
  203: [403, 'message too large to send over signalling control plane'],
  204: [403, 'unable to determine targeted user for one-to-one SDS'],
  205: [403, 'unable to determine targeted user for one-to-one FD'],
  206: [403, 'short data service not allowed for this group'],
  207: [488, 'SDS services not supported for this group'],
  208: [
    403,
    'user not authorised for MCData communications on this group identity due to exceeding the maximum amount of data that can be sent in a single request',
  ],
  209: [403, 'one FD SIGNALLING PAYLOAD or FD HTTP TERMINATION message only must be present in FD request'],
  210: [403, 'Only one File URL must be present in the FD request'],
  211: [403, 'payload for an FD request is not FILEURL'],
  212: [403, 'file referenced by file URL does not exist'],
  213: [403, 'file distribution not allowed for this group'],
  214: [488, 'FD services not supported for this group'],
  216: [403, 'unable to correlate the disposition notification'],
  217: [403, 'user not authorised for SDS communications on this group identity due to message size'],
  218: [403, 'user not authorised for one-to-one SDS communications due to message size'],
  219: [403, 'user not authorised for FD communications on this group identity due to file size'],
  220: [403, 'user not authorised for FD communications due to file size'],
  221: [403, 'user not authorised to initiate one-to-one SDS session'],
  222: [403, 'user not authorised to initiate group SDS session on this group identity'],
  228: [486, 'maximum number of service authorizations reached'],
  229: [403, 'one-to-one MCData communication not authorised to the targeted user'],
  230: [403, 'one-to-one MCData communication not authorised from this originating user'],
  238: [403, 'user not authorised to initiate the adhoc group data communication'],
  239: [403, 'the MCData system do not support adhoc group data communication'],
  240: [403, "Can't determine the adhoc group participants"],
  241: [403, 'user is not allowed to participate in adhoc group data communication'],
  242: [403, 'maximum number of allowed adhoc group participants exceeded'],
} as const;

export interface Reason {
  status: number;
  /** The text of the Warning header; it opens with the standard's number, if there is one. */
  text: string;
  /** The standard gives this refusal no Warning header, so the text is for the log alone. */
  isBare?: boolean;
  /** In seconds. */
  retryAfter?: number;
}

export interface Refusal extends Reason {
  /** The name of the guard that caused the refusal. */
  check: string;
  clause: string;
}

export function warning(number: keyof typeof WARNINGS, text: string = WARNINGS[number][1]): Reason {
  return { status: WARNINGS[number][0], text: `${number} ${text}` };
}

export const because = (status: number, text: string): Reason => ({ status, text });

export const withoutWarning = (status: number, text: string): Reason => ({ status, text, isBare: true });

export const NO_FD_IN_IWF = because(488, 'the IWF does not support file distribution');

export interface RefusingTransition<Check extends string> {
  guard: Check;
  description: string;
  actions: { type: 'refuse'; params: Refusal };
}

/** A check that refuses the request and stays in its state. The machine must define `refuse` as `emit(refusing)`. */
export function refuseIf<const Check extends string>(
  check: Check,
  clause: string,
  reason: Reason,
): RefusingTransition<Check> {
  return { guard: check, description: clause, actions: { type: 'refuse', params: { check, clause, ...reason } } };
}

/** A check that ends the procedure, in the sibling state `refused`. */
export function failIf<const Check extends string>(
  check: Check,
  clause: string,
  reason: Reason,
): RefusingTransition<Check> & { target: 'refused' } {
  return { ...refuseIf(check, clause, reason), target: 'refused' };
}

export const refusing = (_: unknown, refusal: Refusal): { type: 'refuse'; refusal: Refusal } => ({
  type: 'refuse',
  refusal,
});

/** A size fails only when it is strictly above a limit that is set (11.1). */
export const exceeds = (size: number, limit: number | undefined): boolean => limit !== undefined && size > limit;
