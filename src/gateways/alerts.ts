/** Emergency alerts: those that radios raise, and those that they are told of. */
import type { RadioSubmissionContext } from '../../machines/gateway/radioSubmission.js';
import { positionText } from '../codec/binary/location.js';
import { messageKey } from '../procedures/keys.js';
import { numberOfRadio } from '../settings/gateways.js';
import { GatewayRefused, type FeedEvent } from './api.js';
import { change, radioKey, toSubmission, type Station } from './records.js';
import { takeMessage } from './toRadio.js';

/** In the group of the talkgroup that it was sent to. Otherwise the server chooses the radio's group. */
export async function raiseAlert(
  station: Station,
  radio: { number: number; id: string },
  messageId: string,
  { talkgroup, position }: RadioSubmissionContext,
): Promise<void> {
  const group = station.gateway.talkgroups.find(([number]) => number === talkgroup)?.[1];
  const key = radioKey(radio.number);
  try {
    await station.api.alert({ from: radio.id, group, position, messageId });
    await change(station, key, () => toSubmission(messageId, { type: 'server.accepted' }));
  } catch (error) {
    if (!(error instanceof GatewayRefused) || error.isMisdirected) throw error;
    station.log.warn({ key, cause: error.message }, "a radio's alert is refused, and goes as a text");
    await change(station, key, () => toSubmission(messageId, { type: 'alert.refused' }));
  }
}

/** The feed has it once for each radio. Those of one talkgroup share a transfer, so it is transmitted once. */
export async function takeAlert(station: Station, event: Extract<FeedEvent, { type: 'alert' }>): Promise<void> {
  const { gateway, names } = station;
  const { from, to, group, cancelled, position } = event;
  const talkgroup = gateway.talkgroups.find(([, each]) => each === group)?.[0];
  const number = talkgroup ?? numberOfRadio(gateway, to);
  if (number === undefined) return;
  const who = `${names.nameOf(from)} in ${names.nameOf(group)}`;
  const text = cancelled
    ? `Emergency ended: ${who}`
    : `EMERGENCY: ${who}${position ? ` at ${positionText(position)}` : ''}`;
  const id = `${cancelled ? 'end of alert' : 'alert'} ${messageKey(event)}`;
  await takeMessage(station, { number, isGroup: talkgroup !== undefined }, id, [
    { type: 'text', text, isUrgent: true },
  ]);
}
