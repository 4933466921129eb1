/** A simulated MOTOTRBO radio on loopback. It speaks TMS and ARS, with the quirks that real radios have shown. */
import type { Socket } from 'node:dgram';
import { EventEmitter } from 'node:events';
import { systemClock, type Cancel } from '../../platform/clock.js';
import { UserError } from '../../platform/errors.js';
import { decodeArs, decodeTms, encodeArs, encodeTms, UnreadableDatagram } from './datagrams.js';
import { addressOf, bind, close, partsOf, send } from './network.js';

const LOOPBACK = 127;
const TRIES = 5;

export interface SimulatedRadioOptions {
  number: number;
  /** The gateway's `address`, in network 127. */
  gateway: string;
  tmsPort: number;
  arsPort: number;
  /** Those that it listens to. On loopback, a talkgroup can have only one listener. */
  talkgroups?: number[];
  repeatAfterMs?: number;
}

interface Events {
  text: [{ text: string; talkgroup?: number }];
  registered: [];
}

export class SimulatedRadio extends EventEmitter<Events> {
  /** Out of range, it hears nothing, and nothing of it is heard. */
  isInRange = true;
  private sockets: Socket[] = [];
  private sequence = 0;
  private lastText = '';
  private readonly unacknowledged = new Map<number, (isAcknowledged: boolean) => void>();

  constructor(private readonly options: SimulatedRadioOptions) {
    super();
    if (partsOf(options.gateway).network !== LOOPBACK)
      throw new UserError('a simulated radio works in network 127 alone');
  }

  /** It registers, as a real radio does. */
  async switchOn(): Promise<void> {
    const { number, tmsPort, arsPort, talkgroups = [] } = this.options;
    const open = async (listener: number, port: number, take: (datagram: Buffer) => void): Promise<void> => {
      this.sockets.push(await bind(addressOf(LOOPBACK, listener), port, (datagram) => this.hear(datagram, take)));
    };
    await open(number, tmsPort, (datagram) => this.takeTms(datagram));
    await open(number, arsPort, (datagram) => this.takeArs(datagram));
    for (const talkgroup of talkgroups) await open(talkgroup, tmsPort, (datagram) => this.takeTms(datagram, talkgroup));
    await this.transmit('ars', encodeArs({ type: 'register', radio: String(number), isRefresh: false }));
  }

  async switchOff(): Promise<void> {
    await this.transmit('ars', encodeArs({ type: 'deregister' }));
    for (const end of [...this.unacknowledged.values()]) end(false);
    await Promise.all(this.sockets.splice(0).map(close));
  }

  /** Repeats it until it is acknowledged, and resolves to whether it was. A talkgroup acknowledges nothing. */
  async sendText(text: string, talkgroup?: number): Promise<boolean> {
    const sequence = (this.sequence = (this.sequence + 1) % 128);
    // Radios end a text with NUL.
    const datagram = encodeTms({
      type: 'text',
      text: `${text}\0`,
      sequence,
      wantsAck: talkgroup === undefined,
      hasFlag: true,
    });
    if (talkgroup !== undefined)
      return this.transmit('tms', datagram, addressOf(LOOPBACK, talkgroup)).then(() => false);
    return new Promise((resolve) => {
      let cancel: Cancel | undefined;
      const end = (isAcknowledged: boolean): void => {
        cancel?.();
        this.unacknowledged.delete(sequence);
        resolve(isAcknowledged);
      };
      const attempt = (left: number): void => {
        if (left === 0) return end(false);
        void this.transmit('tms', datagram);
        cancel = systemClock.after(this.options.repeatAfterMs ?? 5000, () => attempt(left - 1));
      };
      this.unacknowledged.set(sequence, end);
      attempt(TRIES);
    });
  }

  private async transmit(service: 'tms' | 'ars', datagram: Buffer, to = this.options.gateway): Promise<void> {
    const [socket, port] =
      service === 'tms' ? [this.sockets[0], this.options.tmsPort] : [this.sockets[1], this.options.arsPort];
    if (socket && this.isInRange) await send(socket, datagram, to, port).catch(() => undefined);
  }

  private hear(datagram: Buffer, take: (datagram: Buffer) => void): void {
    try {
      if (this.isInRange) take(datagram);
    } catch (error) {
      if (!(error instanceof UnreadableDatagram)) throw error;
    }
  }

  private takeTms(datagram: Buffer, talkgroup?: number): void {
    const message = decodeTms(datagram);
    if (message.type === 'ack') this.unacknowledged.get(message.sequence ?? -1)?.(true);
    if (message.type !== 'text') return;
    // As seen on a real radio: sequence number 32 is acknowledged as 0.
    const sequence = (message.sequence ?? 0) % 32;
    if (message.wantsAck) void this.transmit('tms', encodeTms({ type: 'ack', sequence, hasFlag: true }));
    const heard = `${talkgroup} ${datagram.toString('hex')}`;
    if (heard !== this.lastText) this.emit('text', { text: message.text, talkgroup });
    this.lastText = heard;
  }

  private takeArs(datagram: Buffer): void {
    const { type } = decodeArs(datagram);
    if (type === 'registered') this.emit('registered');
    if (type === 'query') void this.transmit('ars', encodeArs({ type: 'present' }));
  }
}
