/**
 * A simulated TETRA terminal: the far end of the AT interface, with the habits that logs of real terminals show. It is
 * for the demo, for tests, and for trying a gateway without a radio.
 */
import { EventEmitter, once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { systemClock, type Clock } from '../../platform/clock.js';
import { bitsFromHex, END_OF_DATA, hexOf, MAX_LINE, SDS_STATUS } from './at.js';
import { Unreadable, type Bits } from './bits.js';
import { decodePdu, encodePdu, SERVICE, type Pdu, type SendablePdu } from './pdu.js';
import type { Port } from './port.js';

/** Each can be changed while it runs. */
export interface Quirks {
  /** How long after OK it tells whether an SDS has left. Some terminals never do. */
  lateResultMs: number | 'never';
  /** Above this it answers error 24, although it advertises 148. */
  maxOctets: number;
  /** Commands that it refuses, with the error of each. */
  refuses: Record<string, number>;
  /** So many of the next SDS collide with another radio's: OK, then error 42. */
  collisions: number;
  /** No SDS passes in either direction. */
  isInVoiceCall: boolean;
  /** The state in +CREG. */
  registration: number;
}

const ERROR = { notAllowed: 3, tooLong: 24, noService: 30, badData: 32, syntax: 35, routed: 38, busy: 42 } as const;
const STATUSES = '2,20';
/** Country 901 and network 9999. */
const NETWORK = '9019999';

interface Events {
  /** An SDS has gone on the air. */
  transmitted: [{ to: number; pdu: Pdu }];
  command: [string];
}

export class SimulatedTerminal extends EventEmitter<Events> {
  readonly quirks: Quirks;
  private port: Port | undefined;
  private input = '';
  private readonly routes = new Set<string>();
  private service: number = SERVICE.type4;
  private isEchoing = true;
  private isFirstContact = true;
  private isOn = true;

  constructor(
    readonly issi: number,
    quirks: Partial<Quirks> = {},
    private readonly clock: Clock = systemClock,
  ) {
    super();
    const usual = { lateResultMs: 20, maxOctets: 130, collisions: 0, isInVoiceCall: false, registration: 1 };
    this.quirks = { ...usual, refuses: {}, ...quirks };
  }

  /** True once texts and statuses go to the cable, and not to its own screen. */
  get isRouted(): boolean {
    return this.routes.has('3,130') && this.routes.has(STATUSES);
  }

  /** Gives the function that takes what comes down the cable. */
  plugIn(port: Port): (characters: string) => void {
    this.unplug();
    this.port = port;
    return (characters) => this.hear(characters);
  }

  unplug(): void {
    const { port } = this;
    this.port = undefined;
    this.input = '';
    port?.close();
  }

  /** As a serial device server does. Resolves to the port's number, and the way to stop. */
  async listen(port = 0, host = '127.0.0.1'): Promise<{ port: number; close: () => void }> {
    const server = createServer({ noDelay: true }, (socket: Socket) => {
      const hear = this.plugIn({ write: (text) => socket.write(text, 'latin1'), close: () => socket.destroy() });
      socket.setEncoding('latin1').on('data', hear);
      socket.on('error', () => socket.destroy());
    });
    await once(server.listen(port, host), 'listening');
    return { port: (server.address() as AddressInfo).port, close: () => (server.close(), this.unplug()) };
  }

  /** It forgets its routes and echoes again. The cable stays in, as on RS-232. */
  restart(downForMs = 0): void {
    this.routes.clear();
    this.input = '';
    this.isEchoing = this.isFirstContact = true;
    this.isOn = downForMs === 0;
    if (!this.isOn) this.clock.after(downForMs, () => (this.isOn = true));
  }

  /** An SDS comes from the air. False if it did not go down the cable. */
  receive(from: number, to: number, pdu: SendablePdu): boolean {
    const { service, bits } = encodePdu(pdu);
    const route = service === SERVICE.status ? STATUSES : `3,${bits.octets[0]}`;
    if (!this.port || !this.routes.has(route) || this.quirks.isInVoiceCall) return false;
    const digits = hexOf(bits).slice(0, Math.ceil(bits.length / 4));
    this.say(`+CTSDSR: ${service},${from},0,${to},0,${bits.length}\r\n${digits}`);
    return true;
  }

  /** Any line, as the terminal's own. It goes in two pieces, since reads do end in mid-line. */
  say(line: string): void {
    const text = `\r\n${line}\r\n`;
    this.port?.write(text.slice(0, text.length / 2));
    this.port?.write(text.slice(text.length / 2));
  }

  private hear(characters: string): void {
    if (!this.isOn) return;
    if (this.isEchoing) this.port?.write(characters);
    this.input = (this.input + characters).slice(-MAX_LINE);
    for (;;) {
      this.input = this.input.trimStart();
      const end = this.input.indexOf(/^AT\+CMGS=\d/.test(this.input) ? END_OF_DATA : '\r');
      if (end < 0) return;
      const command = this.input.slice(0, end);
      this.input = this.input.slice(end + 1);
      this.emit('command', command);
      const error = this.isFirstContact ? ERROR.syntax : (this.quirks.refuses[command] ?? this.run(command));
      this.isFirstContact &&= command === 'ATZ';
      if (command !== 'ATZ') this.say(error === undefined ? 'OK' : `+CME ERROR: ${error}`);
    }
  }

  /** Gives the error, if there is one. */
  private run(command: string): number | undefined {
    const [, name, values = ''] = /^AT\+(CTSP|CTSDS|CMGS)=(\d.*)$/s.exec(command) ?? [];
    if (name === 'CTSP') return this.route(values.slice(0, 1), values.slice(2));
    if (name === 'CTSDS') return void (this.service = parseInt(values));
    if (name === 'CMGS') return this.send(values);
    if (command === 'ATZ') return void this.restart(5000);
    if (command === 'ATE0') return void (this.isEchoing = false);
    if (command === 'AT') return undefined;
    const answer = new Map([
      ['AT+CMGS=?', '+CMGS: (0-16777214),(8-1184)'],
      ['AT+CNUMF?', `+CNUMF: 6,${NETWORK}${String(this.issi).padStart(8, '0')}`],
      ['AT+CREG?', `+CREG:${this.quirks.registration},1,${NETWORK}`],
      ['AT+CTOM?', '+CTOM: 0'],
    ]).get(command);
    return answer === undefined ? ERROR.syntax : void this.say(answer);
  }

  private route(profile: string, layers: string): number | undefined {
    if (profile === '0') return void this.routes.delete(layers);
    if (profile === '2' && layers !== STATUSES) return ERROR.notAllowed;
    return this.routes.has(layers) ? ERROR.routed : void this.routes.add(layers);
  }

  private send(values: string): number | undefined {
    const [, to, length, hex] = /^(\d+),(\d+)\r\n?([\dA-F]+)$/i.exec(values) ?? [];
    if (hex === undefined) return ERROR.badData;
    if (this.quirks.isInVoiceCall) return ERROR.busy;
    if (this.quirks.registration !== 1) return ERROR.noService;
    try {
      const bits: Bits = bitsFromHex(hex, Number(length));
      if (bits.octets.length > this.quirks.maxOctets) return ERROR.tooLong;
      this.transmit(Number(to), decodePdu(this.service, bits));
      return void this.say('+CMGS: 0');
    } catch (error) {
      if (error instanceof Unreadable) return ERROR.badData;
      throw error;
    }
  }

  /** It tells "sent" whether or not anyone hears. */
  private transmit(to: number, pdu: Pdu): void {
    const { lateResultMs } = this.quirks;
    const collides = this.quirks.collisions > 0;
    if (collides) this.quirks.collisions--;
    const reference = 'reference' in pdu ? `,${pdu.reference}` : '';
    this.clock.after(lateResultMs === 'never' ? 0 : lateResultMs, () => {
      if (collides) {
        this.say(`+CME ERROR: ${ERROR.busy}`);
        return this.say(`+CMGS: 0,${SDS_STATUS.failed}${reference}`);
      }
      if (lateResultMs !== 'never') this.say(`+CMGS: 0,${SDS_STATUS.sent}${reference}`);
      this.emit('transmitted', { to, pdu });
    });
  }
}
