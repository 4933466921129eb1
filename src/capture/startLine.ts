const METHODS = 'MESSAGE|PUBLISH|SUBSCRIBE|NOTIFY|REGISTER|OPTIONS|INVITE|ACK|BYE|CANCEL|UPDATE|PRACK|INFO|REFER';

/** The first line of a SIP request or response, wherever it stands in other text. */
export const START_LINE = new RegExp(
  `(?:${METHODS}) [a-zA-Z]{2,10}:[!-~]{1,2000} SIP/2\\.0|SIP/2\\.0 [1-6]\\d\\d\\b`,
  'g',
);
