/** `mcdata simulated-radio`: one simulated MOTOTRBO radio at the keyboard. */
import { createInterface } from 'node:readline';
import { SimulatedRadio } from '../../gateways/mototrbo/simulatedRadio.js';
import { messageOf, UserError } from '../../platform/errors.js';
import { gatewayNamed, idOfRadio } from '../../settings/gateways.js';
import { loadSettings } from '../../settings/load.js';
import { interruption, note, say } from '../client/output.js';

export async function runSimulatedRadio(name: string, flags: { config: string; radio?: string }): Promise<void> {
  const gateway = gatewayNamed(loadSettings(flags.config, process.env).iwf.gateways, name);
  const { kind, address = '', network, groupNetwork, hearTalkgroups } = gateway;
  if (kind !== 'mototrbo' || network !== 127 || groupNetwork !== 127) {
    throw new UserError('a simulated radio needs a gateway with kind: mototrbo, network: 127 and groupNetwork: 127');
  }
  const number = Number(flags.radio ?? gateway.radios[0]?.from);
  if (!Number.isInteger(number) || !idOfRadio(gateway, number))
    throw new UserError(`${name} has no radio ${flags.radio}`);
  // On loopback a talkgroup has one listener, so a further radio is given by number and leaves them to the first.
  const talkgroups = hearTalkgroups || flags.radio ? [] : gateway.talkgroups.map(([each]) => each);
  const radio = new SimulatedRadio({ ...gateway, number, gateway: address, talkgroups });
  radio.on('text', ({ text, talkgroup }) => say(`[${number}${talkgroup ? ` in ${talkgroup}` : ''}] ${text}`));
  try {
    await radio.switchOn().catch((error: unknown) => {
      throw new UserError(`Simulated radio ${number} cannot start: ${messageOf(error)}`);
    });
    note(`You are simulated radio ${number}. Each line that you type is a text for the gateway.`);
    for await (const line of createInterface({ input: process.stdin, signal: interruption() })) {
      if (line.trim()) say(`[${number}] ${(await radio.sendText(line)) ? 'acknowledged' : 'not acknowledged'}`);
    }
  } finally {
    await radio.switchOff();
  }
}
