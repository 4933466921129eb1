/** A user who comes and goes: logs off, falls silent, changes devices, and authorises again on each return. */
import { DEVICES, portOf, PSI, WANDERER, WANDERERS_TOKEN } from './cast.js';
import type { Parties } from './parties.js';
import type { World } from './world.js';

export class Wanderer {
  private device = DEVICES[0]!;
  private isByCore = false;

  constructor(
    private readonly world: World,
    private readonly parties: Parties,
  ) {}

  begin() {
    this.isByCore = this.world.dice.chance(0.5);
    for (const device of DEVICES) this.parties.absent.set(device, 'off');
    this.turnUp();
  }

  private turnUp() {
    const { dice, clock } = this.world;
    this.parties.absent.delete(this.device);
    this.bind(WANDERERS_TOKEN);
    if (this.world.elapsed < 3000) clock.after(dice.between(1, dice.pick([100, 1500])), () => this.leave());
  }

  private leave() {
    const { dice, clock } = this.world;
    const way = dice.pick(['user logged off', 'user fell silent', 'user changed devices'] as const);
    this.world.note(way);
    this.parties.absent.set(this.device, way === 'user fell silent' ? 'silent' : 'off');
    if (way === 'user logged off') this.bind();
    if (way === 'user changed devices') this.device = DEVICES.find((each) => each !== this.device)!;
    clock.after(dice.between(1, dice.pick([500, 2500, 5500])), () => this.turnUp());
  }

  /** The client's ID goes with the user, so a new device takes the place of the old. */
  private bind(token?: string) {
    const { device, isByCore } = this;
    const said = {
      device,
      isByCore,
      isOn: token !== undefined,
      key: 'binding',
      from: WANDERER,
      signalling: '',
      at: this.world.clock.now(),
      arrivals: 0,
      answers: [],
    };
    this.world.facts.bindings.push(said);
    const way = { psi: PSI.participating, from: device, port: portOf(WANDERER) };
    this.parties.say(said, { ...way, clientId: 'urn:uuid:00000000-0000-4000-8000-0000000000e5', token, isByCore });
  }
}
