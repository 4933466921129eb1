/** `mcdata simulated-terminal`: a simulated TETRA terminal on a TCP port, and one simulated radio at the keyboard. */
import { createInterface } from 'node:readline';
import { deliveryStatusText } from '../../gateways/tetra/deliveryStatus.js';
import { ASKS, EMERGENCY_STATUS } from '../../gateways/tetra/pdu.js';
import { SimulatedRadio } from '../../gateways/tetra/simulatedRadio.js';
import { SimulatedTerminal } from '../../gateways/tetra/simulatedTerminal.js';
import { messageOf, UserError } from '../../platform/errors.js';
import { interruption, note, say, whenAborted } from '../client/output.js';

export interface TerminalFlags {
  port: number;
  issi: number;
  radio: number;
  talkgroup: number;
}

const USAGE = 'type "text TEXT", "group TEXT", "status NUMBER", "position LATITUDE LONGITUDE", "emergency" or "quit"';

/** False if the terminal did not pass it on. */
function operate(radio: SimulatedRadio, line: string, talkgroup: number): boolean {
  const [, verb, rest = ''] = /^(\S+)\s*(.*)$/s.exec(line) ?? [];
  const [first = NaN, second = NaN] = rest ? rest.split(/[\s,]+/).map(Number) : [];
  if (verb === 'text' && rest) return Boolean(radio.sendText(rest, { reportRequest: ASKS.received | ASKS.consumed }));
  if (verb === 'group' && rest) return Boolean(radio.sendText(rest, { to: talkgroup }));
  if (verb === 'status' && first === (first & 0xffff)) return radio.sendStatus(first);
  if (verb === 'emergency') return radio.sendStatus(EMERGENCY_STATUS);
  if (verb === 'position' && Math.abs(first) <= 90 && Math.abs(second) <= 180)
    return radio.sendPosition({ latitude: first, longitude: second });
  throw new UserError(USAGE);
}

export async function runSimulatedTerminal({ port, issi, radio: number, talkgroup }: TerminalFlags): Promise<void> {
  const terminal = new SimulatedTerminal(issi);
  const radio = new SimulatedRadio(number, terminal, { talkgroups: [talkgroup] });
  const show = (what: string, group?: number): void => say(`[${number}${group ? ` in ${group}` : ''}] ${what}`);
  radio.on('text', ({ text, talkgroup }) => show(text, talkgroup));
  radio.on('status', ({ status, talkgroup }) => show(`status ${status}`, talkgroup));
  radio.on('report', ({ reference, status }) => show(`report on ${reference}: ${deliveryStatusText(status)}`));
  const server = await terminal.listen(port).catch((error: unknown) => {
    throw new UserError(`Cannot listen on port ${port}: ${messageOf(error)}. Choose another with --port.`);
  });
  note(`Simulated terminal ${issi} at tcp:127.0.0.1:${server.port}. You are simulated radio ${number}: ${USAGE}`);
  const quitting = new AbortController();
  const signal = AbortSignal.any([quitting.signal, interruption()]);
  createInterface({ input: process.stdin, signal }).on('line', (typed) => {
    const line = typed.trim();
    try {
      if (line === 'quit') quitting.abort();
      else if (line && !operate(radio, line, talkgroup)) note('Not sent: no gateway is attached, or it is too long.');
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      note(`error: ${error.message}`);
    }
  });
  await whenAborted(signal);
  server.close();
  process.stdin.destroy();
}
