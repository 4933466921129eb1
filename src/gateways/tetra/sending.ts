/** Hands one SDS to the terminal, and waits to hear whether it has left. */
import type { Sent } from '../driver.js';
import { errorText, SDS_STATUS, sendCommand, SYNTAX_ERROR, type Line } from './at.js';
import { Unreadable } from './bits.js';
import { decodePdu, encodePdu, type SendablePdu } from './pdu.js';
import type { Session } from './session.js';

const ACCEPT_MS = 20_000;
const LATE_RESULT_MS = 5000;
const TOO_LONG = 24;
/** The same SDS would get these again. Every other error may pass, as "busy" does when a voice call ends. */
const FINAL_ERRORS = new Set<number | undefined>([4, TOO_LONG, 32, 33, 34, 40]);

function refusal(command: string, { code }: { code?: number }): Sent {
  const advice = code === TOO_LONG ? "; lower the gateway's maxOctets" : '';
  return { outcome: FINAL_ERRORS.has(code) ? 'failed' : 'later', cause: `${command} got ${errorText(code)}${advice}` };
}

function isReportOn(line: Line, to: number, reference: number | undefined): boolean {
  if (line.type !== 'sds' || line.from !== to) return false;
  try {
    const pdu = decodePdu(line.service, line.bits);
    return (pdu.type === 'report' || pdu.type === 'short-report') && pdu.reference === reference;
  } catch (error) {
    if (error instanceof Unreadable) return false;
    throw error;
  }
}

/** Rejects with `LinkLost`, and then nobody knows whether the SDS has left. */
export async function sendSds(session: Session, to: number, pdu: SendablePdu): Promise<Sent> {
  const { service, bits } = encodePdu(pdu);
  // Each time, because a terminal that has restarted has forgotten it.
  const selection = `AT+CTSDS=${service},0`;
  const selected = await session.command(selection);
  if (selected.error) return refusal(selection, selected.error);

  const reference = pdu.type === 'transfer' ? pdu.reference : undefined;
  const heard: { error?: { code?: number }; hasLeft?: boolean } = {};
  const note = (line: Line): void => {
    if (line.type === 'error') heard.error = line;
    if (isReportOn(line, to, reference)) heard.hasLeft = true;
    if (line.type !== 'sent') return;
    const isOfAnother = reference !== undefined && line.reference !== undefined && line.reference !== reference;
    if (isOfAnother) return;
    if (line.sdsStatus === SDS_STATUS.sent) heard.hasLeft = true;
    if (line.sdsStatus === SDS_STATUS.failed) heard.hasLeft = false;
  };
  const isAnswered = await session.exchange(sendCommand(to, bits), ACCEPT_MS, (line) => {
    note(line);
    return line.type === 'ok' || line.type === 'error';
  });
  if (!isAnswered) session.giveUp('AT+CMGS');
  if (heard.error && !(await session.isOkAfterAll())) return refusal('AT+CMGS', heard.error);
  delete heard.error;

  // An error that comes now belongs to this SDS. Silence means that it was sent.
  if (heard.hasLeft === undefined)
    await session.listen(LATE_RESULT_MS, (line) => {
      note(line);
      return heard.hasLeft !== undefined;
    });
  return lateResult(heard);
}

function lateResult({ error, hasLeft }: { error?: { code?: number }; hasLeft?: boolean }): Sent {
  if (hasLeft) return { outcome: 'sent' };
  if (error && error.code !== SYNTAX_ERROR) return refusal('AT+CMGS', error);
  return hasLeft === false ? { outcome: 'later', cause: 'the terminal could not send it' } : { outcome: 'sent' };
}
