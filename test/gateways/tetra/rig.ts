/** The TETRA driver on a virtual clock, with a simulated terminal at the end of its cable. */
import type { Arrival, Content, DriverHost, Sent } from '../../../src/gateways/driver.js';
import { tetraDriver } from '../../../src/gateways/tetra/driver.js';
import type { OpenPort } from '../../../src/gateways/tetra/port.js';
import { SimulatedRadio } from '../../../src/gateways/tetra/simulatedRadio.js';
import { SimulatedTerminal, type Quirks } from '../../../src/gateways/tetra/simulatedTerminal.js';
import { systemRandom } from '../../../src/platform/random.js';
import { gatewaySchema } from '../../../src/settings/gateways.js';
import { VirtualClock } from '../../support/virtualClock.js';

export async function attach(quirks: Partial<Quirks> = {}, given = {}) {
  const clock = new VirtualClock();
  const terminal = new SimulatedTerminal(1000, quirks, clock);
  const radio = new SimulatedRadio(1001, terminal, { talkgroups: [9001] });
  const seen = {
    commands: [] as string[],
    shown: [] as string[],
    arrivals: [] as Arrival[],
    reports: [] as object[],
    links: [] as { isUp: boolean; detail: string }[],
    logged: [] as object[],
  };
  const world = { isPluggedIn: true, isStoreWell: true };
  terminal.on('command', (command) => seen.commands.push(command));
  radio.on('text', ({ text }) => seen.shown.push(text));
  const open: OpenPort = async ({ onData, onLost }) => {
    if (!world.isPluggedIn) throw new Error('no such device');
    const hear = terminal.plugIn({ write: (text) => clock.soon(() => onData(text)), close: () => onLost('unplugged') });
    return { write: hear, close: () => terminal.unplug() };
  };
  const log = (fields: object, msg: string) => void seen.logged.push({ msg, ...fields });
  const host: DriverHost = {
    clock,
    random: systemRandom,
    log: { debug: log, info: log, warn: log, error: log },
    received: async (arrival) => (seen.arrivals.push(arrival), world.isStoreWell),
    reported: async (report) => void seen.reports.push(report),
    radioIsBack: () => undefined,
    linkChanged: (link) => void seen.links.push(link),
  };
  const settings = gatewaySchema('/').parse({
    ...{ name: 'harbour', token: 'a-token-for-these-tests', kind: 'tetra', device: 'simulated' },
    radios: [{ ids: 'sip:{n}@tetra.example', from: 1000, to: 1999 }],
    talkgroups: { 9001: 'sip:harbour@mcdata.example' },
    ...given,
  });
  const driver = tetraDriver(settings, host, open);
  await driver.start();
  await clock.advance(3000);

  /** Lets time pass until the promise settles. */
  async function until<Value>(promise: Promise<Value>) {
    let isDone = false;
    void promise.then(() => (isDone = true));
    for (let steps = 0; !isDone; steps++) {
      if (steps > 1000) throw new Error('it never settled');
      await clock.advance(50);
    }
    return promise;
  }
  let references = 0;
  async function send(given: string | Content, { to = 1001, received = false, read = false } = {}) {
    const results: Sent[] = [];
    for (const part of driver.encode(typeof given === 'string' ? { type: 'text', text: given } : given, 7)!) {
      const transmission = { to, isGroup: to === 9001, part, reference: references++, wants: { received, read } };
      results.push(await until(driver.transmit(transmission)));
    }
    await clock.advance(0);
    return results;
  }
  const hears = (...lines: string[]) => (lines.forEach((line) => terminal.say(line)), clock.advance(100));
  const sends = () => seen.commands.filter((command) => /^AT\+CMGS=\d/.test(command));
  return { clock, terminal, radio, driver, seen, world, send, sends, hears, until };
}
