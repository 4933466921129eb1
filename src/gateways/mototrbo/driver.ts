/** Translates between the gateway and a MOTOTRBO radio on a cable. */
import type { RemoteInfo, Socket } from 'node:dgram';
import type { Cancel } from '../../platform/clock.js';
import { messageOf } from '../../platform/errors.js';
import type { GatewaySettings } from '../../settings/gateways.js';
import type { Content, Driver, DriverHost, Report, Sent, Traits, Transmission } from '../driver.js';
import { decodeArs, decodeTms, encodeArs, encodeTms, UnreadableDatagram } from './datagrams.js';
import { addressOf, bind, close, isMulticast, linkFault, partsOf, send } from './network.js';

/** In UTF-16 units. Radios take about 140, with the line break that precedes every text. */
const LONGEST_TEXT = 138;
const MOST_PARTS = 100;
const CHECK_EVERY_MS = 1000;
/** The radio routes a group's datagram onwards, which the usual 1 would not allow. */
const MULTICAST_HOPS = 64;

/** What an acknowledgement must repeat, as bits of `echo`. */
const [HAS_FLAG, IS_FROM_COMPUTER] = [1, 2];

/** TMS cannot join texts, so each part is a text of its own. None ends within a character. */
function split(text: string): string[] {
  const parts = [''];
  for (const character of text.replaceAll('\0', '')) {
    if ((parts.at(-1) ?? '').length + character.length > LONGEST_TEXT) parts.push('');
    parts[parts.length - 1] += character;
  }
  return parts;
}

class MototrboDriver implements Driver {
  readonly traits: Traits;
  private readonly address: string;
  /** TMS, ARS, then any talkgroups. Empty while the link is down. */
  private sockets: Socket[] = [];
  private checking: Promise<void> | undefined;
  private cancelCheck: Cancel | undefined;

  constructor(
    private readonly settings: GatewaySettings,
    private readonly host: DriverHost,
  ) {
    // Some radios acknowledge a sequence number above 31 as another one.
    this.traits = {
      references: 32,
      reportsReading: false,
      repeatAfterMs: settings.repeatAfter,
      confirmsAt: 'accepted',
    };
    this.address = settings.address ?? '';
  }

  start(): Promise<void> {
    return (this.checking = this.check());
  }

  async stop(): Promise<void> {
    await this.checking;
    this.cancelCheck?.();
    await this.closeSockets();
  }

  encode(content: Content): Uint8Array[] | undefined {
    const parts = content.type === 'text' ? split(content.text) : undefined;
    return parts && parts.length <= MOST_PARTS ? parts.map((part) => Buffer.from(part, 'utf16le')) : undefined;
  }

  transmit({ to, isGroup, part, reference: sequence, wants }: Transmission): Promise<Sent> {
    const { network, groupNetwork } = this.settings;
    const text = Buffer.from(part).toString('utf16le');
    const datagram = encodeTms({ type: 'text', text, sequence, wantsAck: wants.received, hasFlag: true });
    return this.send('tms', datagram, addressOf(isGroup ? groupNetwork : network, to));
  }

  /** TMS knows no other report than the acknowledgement. */
  report({ to, reference: sequence, echo = 0, outcome }: Report): Promise<Sent> {
    if (outcome !== 'received') return Promise.resolve({ outcome: 'sent' });
    const { network, plainAcknowledgement } = this.settings;
    const datagram = encodeTms({ type: 'ack', sequence, hasFlag: (echo & HAS_FLAG) > 0 && !plainAcknowledgement });
    return this.send('tms', datagram, addressOf(echo & IS_FROM_COMPUTER ? network + 1 : network, to));
  }

  private async send(service: 'tms' | 'ars', datagram: Buffer, to: string): Promise<Sent> {
    const { tmsPort, arsPort } = this.settings;
    const [socket, port] = service === 'tms' ? [this.sockets[0], tmsPort] : [this.sockets[1], arsPort];
    try {
      // A multicast leaves by the interface that the socket names, and needs no route.
      const isRouted = !isMulticast(to) || partsOf(this.address).network === 127;
      const fault = isRouted ? linkFault(this.address, to) : undefined;
      if (!socket || fault) return { outcome: 'later', cause: fault ?? 'the link is down' };
      await send(socket, datagram, to, port);
      return { outcome: 'sent' };
    } catch (error) {
      return { outcome: 'later', cause: messageOf(error) };
    }
  }

  /** The radio's interface comes and goes with its cable and its power. */
  private async check(): Promise<void> {
    const { network, radios, tmsPort, arsPort } = this.settings;
    try {
      const fault = linkFault(this.address, addressOf(network, radios[0]?.from ?? 1));
      if (fault) throw new Error(fault);
      if (this.sockets.length === 0) await this.openSockets();
      this.host.linkChanged({ isUp: true, detail: `MOTOTRBO at ${this.address}, ports ${tmsPort} and ${arsPort}` });
    } catch (error) {
      this.host.linkChanged({ isUp: false, detail: messageOf(error) });
      await this.closeSockets();
    }
    this.cancelCheck = this.host.clock.after(CHECK_EVERY_MS, () => void (this.checking = this.check()));
  }

  private async openSockets(): Promise<void> {
    const { tmsPort, arsPort, groupNetwork, talkgroups, hearTalkgroups } = this.settings;
    const open = async (
      address: string,
      port: number,
      take: (datagram: Buffer, from: string) => void,
    ): Promise<Socket> => {
      const socket = await bind(address, port, (datagram, from) => this.receive(datagram, from, take));
      this.sockets.push(socket);
      return socket;
    };
    const tms = await open(this.address, tmsPort, (datagram, from) => this.takeTms(datagram, from));
    tms.setMulticastInterface(this.address);
    tms.setMulticastTTL(MULTICAST_HOPS);
    await open(this.address, arsPort, (datagram, from) => this.takeArs(datagram, from));
    // Only the address that it was sent to tells a talkgroup's text from any other.
    for (const [talkgroup] of hearTalkgroups ? talkgroups : []) {
      const address = addressOf(groupNetwork, talkgroup);
      const socket = await open(address, tmsPort, (datagram, from) => this.takeTms(datagram, from, talkgroup));
      if (isMulticast(address)) socket.addMembership(address, this.address);
    }
  }

  private async closeSockets(): Promise<void> {
    await Promise.all(this.sockets.splice(0).map(close));
  }

  private receive(datagram: Buffer, { address }: RemoteInfo, take: (datagram: Buffer, from: string) => void): void {
    if (address === this.address) return;
    try {
      // The network after the radios' own is that of the computers behind them.
      const isRadio = [0, 1].includes(partsOf(address).network - this.settings.network);
      if (!isRadio) throw new UnreadableDatagram(`it does not come from network ${this.settings.network}`);
      take(datagram, address);
    } catch (error) {
      if (!(error instanceof UnreadableDatagram)) throw error;
      this.host.log.warn({ from: address, octets: datagram.length, cause: error.message }, 'a datagram cannot be read');
    }
  }

  private takeTms(datagram: Buffer, address: string, talkgroup?: number): void {
    const { network, number: from } = partsOf(address);
    const message = decodeTms(datagram);
    const { hasFlag } = message;
    if (message.type === 'text') {
      const { text, sequence: reference, wantsAck } = message;
      const echo = (hasFlag ? HAS_FLAG : 0) | (network === this.settings.network ? 0 : IS_FROM_COMPUTER);
      const wants = { received: wantsAck, read: false };
      void this.host.received({ from, talkgroup, content: { type: 'text', text }, reference, wants, echo });
    } else if (message.type === 'availability') {
      void this.send('tms', encodeTms({ type: 'ack', hasFlag }), address);
      this.host.radioIsBack(from);
    } else if (message.sequence !== undefined) {
      void this.host.reported({ from, reference: message.sequence, outcome: 'received' });
    }
  }

  private takeArs(datagram: Buffer, address: string): void {
    const { number: radio } = partsOf(address);
    const { type } = decodeArs(datagram);
    if (type === 'register') void this.send('ars', encodeArs({ type: 'registered' }), address);
    if (type === 'register' || type === 'present') this.host.radioIsBack(radio);
    if (type === 'register' || type === 'deregister') this.host.log.info({ radio }, `a radio has ${type}ed`);
  }
}

export const mototrboDriver = (settings: GatewaySettings, host: DriverHost): Driver =>
  new MototrboDriver(settings, host);
