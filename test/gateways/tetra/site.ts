/** A real server, Ana's and Ben's real clients, and `mcdata gateway` as a process, with a simulated terminal and radio. */
import { SimulatedRadio, type RadioHabits } from '../../../src/gateways/tetra/simulatedRadio.js';
import { SimulatedTerminal } from '../../../src/gateways/tetra/simulatedTerminal.js';
import { ANA, launch, startStation } from '../../client/tools.js';
import { cleanUp, HARBOUR } from '../../support/site.js';
import { waitFor } from '../../support/waitFor.js';

export const RADIO = 'sip:1001@tetra.example';
export const TALKGROUP = 9001;

/** `deviceFor` gives the gateway's end of a cable to the simulated terminal's TCP port. */
export async function startTetraSite(
  habits: Partial<RadioHabits> = {},
  deviceFor = async (port: number) => `tcp:127.0.0.1:${port}`,
) {
  const terminal = new SimulatedTerminal(1000);
  const radio = new SimulatedRadio(1001, terminal, { talkgroups: [TALKGROUP], ...habits });
  const got = { texts: [] as object[], statuses: [] as object[], reports: [] as object[] };
  radio.on('text', (text) => got.texts.push(text));
  radio.on('status', (status) => got.statuses.push(status));
  radio.on('report', (report) => got.reports.push(report));
  const cable = await terminal.listen();
  cleanUp(cable.close);
  const gateway = {
    ...{ name: 'harbour', token: 'harbour-token-for-tests', kind: 'tetra' as const, defaultTo: ANA },
    device: await deviceFor(cable.port),
    radios: [{ ids: 'sip:{n}@tetra.example', from: 1001, to: 1999 }],
    talkgroups: { [TALKGROUP]: HARBOUR },
  };
  const station = await startStation({
    users: [{ id: RADIO, home: 'iwf' }],
    timers: { TDC1: '200ms' },
    iwf: { gateways: [gateway] },
  });
  const [ana, ben] = [await station.client('ana'), await station.client('ben')];

  async function startGateway() {
    const running = launch(['gateway', 'harbour'], { cwd: station.folder });
    await running.prints('TETRA terminal 1000');
    return { ...running, crash: () => (running.child.kill('SIGKILL'), running.ended) };
  }
  /** Takes so many from the start of a list, once it has them. */
  async function next(kind: keyof typeof got, count = 1) {
    await waitFor(`${count} ${kind} at the radio`, () => got[kind].length >= count, 40_000);
    return got[kind].splice(0, count);
  }
  return { station, terminal, radio, ana, ben, got, next, startGateway };
}
