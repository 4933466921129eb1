/** Translates between the gateway and a TETRA terminal. */
import { Lru } from '../../platform/lru.js';
import type { GatewaySettings } from '../../settings/gateways.js';
import type {
  Arrival,
  Content,
  Driver,
  DriverHost,
  Outcome,
  Position,
  Report,
  Sent,
  Traits,
  Transmission,
} from '../driver.js';
import type { ReceivedSds } from './at.js';
import { bitsOf, Unreadable } from './bits.js';
import { DELIVERY_STATUS, deliveryStatusText, meaningOf } from './deliveryStatus.js';
import { positionOf } from './lip.js';
import { transfersOf } from './parts.js';
import {
  ASKS,
  decodePdu,
  EMERGENCY_STATUS,
  encodePdu,
  FIRST_USER_STATUS,
  PROTOCOL,
  type Pdu,
  type SendablePdu,
  type Transfer,
  type TransferHeader,
} from './pdu.js';
import { portOf, type OpenPort } from './port.js';
import { Terminal } from './terminal.js';

/** Answers that the driver makes by itself, and that may wait for the terminal. */
const MOST_ANSWERS = 64;
const POSITIONS_KEPT = 10_000;
/** An emergency carries the radio's last position, if it is no older than this. */
const POSITION_LASTS_MS = 5 * 60_000;

const STATUS_FOR: Record<Outcome, number> = {
  received: DELIVERY_STATUS.received,
  read: DELIVERY_STATUS.consumed,
  notAuthorised: DELIVERY_STATUS.notAuthorised,
  unknownDestination: DELIVERY_STATUS.unknownDestination,
  tooLong: DELIVERY_STATUS.tooLong,
  failed: DELIVERY_STATUS.failed,
};

const ACKNOWLEDGING = {
  received: DELIVERY_STATUS.receivedAcknowledged,
  read: DELIVERY_STATUS.consumedAcknowledged,
  failed: DELIVERY_STATUS.failureAcknowledged,
};

type Source = Pick<Arrival, 'from' | 'talkgroup'>;

/** The gateway stores a part in this form: the number of its service, then its PDU. */
function packPart(pdu: SendablePdu): Uint8Array {
  const { service, bits } = encodePdu(pdu);
  return Buffer.concat([Buffer.of(service), bits.octets]);
}

const unpackPart = (part: Uint8Array): Pdu => decodePdu(part[0] ?? 0, bitsOf(Buffer.from(part.subarray(1))));

const textContent = ({ text }: { text: string }): Content => ({ type: 'text', text: text.replace(/\0+$/, '') });

class TetraDriver implements Driver {
  readonly traits: Traits;
  private readonly terminal: Terminal;
  private readonly positions = new Lru<{ position: Position; at: number }>(POSITIONS_KEPT);
  private answers = 0;

  constructor(
    private readonly settings: GatewaySettings,
    private readonly host: DriverHost,
    open: OpenPort,
  ) {
    this.traits = { references: 256, reportsReading: true, confirmsAt: settings.confirmAt };
    this.terminal = new Terminal({
      open,
      clock: host.clock,
      log: host.log,
      maxOctets: settings.maxOctets,
      onSds: (sds) => void this.receive(sds),
      onState: (state) => host.linkChanged(state),
    });
  }

  start(): Promise<void> {
    return Promise.resolve(this.terminal.start());
  }

  stop(): Promise<void> {
    return this.terminal.stop();
  }

  encode(content: Content, set: number): Uint8Array[] | undefined {
    // A radio would take a low status for an emergency or a report.
    if (content.type === 'status') return content.status < FIRST_USER_STATUS ? undefined : [packPart(content)];
    return transfersOf(content.text, this.settings, set, content.isUrgent)?.map(packPart);
  }

  transmit({ to, part, reference, wants }: Transmission): Promise<Sent> {
    const pdu = unpackPart(part);
    if (pdu.type === 'status') return this.terminal.send(to, pdu);
    if (pdu.type !== 'transfer') return Promise.resolve({ outcome: 'failed', cause: 'the stored part is no text' });
    const reportRequest = (wants.received ? ASKS.received : 0) | (wants.read ? ASKS.consumed : 0);
    return this.terminal.send(to, { ...pdu, reference, reportRequest });
  }

  report({ to, reference, echo = PROTOCOL.text, outcome }: Report): Promise<Sent> {
    const status = STATUS_FOR[outcome];
    return this.terminal.send(to, { type: 'report', protocol: echo, ackRequired: false, status, reference });
  }

  private async receive({ service, from, to, bits }: ReceivedSds): Promise<void> {
    try {
      if (from === undefined) throw new Unreadable('the terminal does not name its sender');
      await this.take({ from, talkgroup: this.isGroup(to) ? to : undefined }, decodePdu(service, bits));
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      this.host.log.warn({ from, to, cause: error.message }, 'an SDS cannot be read');
    }
  }

  /** Only the number tells a group from ourselves. */
  private isGroup(to: number): boolean {
    const { issi } = this.terminal;
    return issi === undefined ? this.settings.talkgroups.some(([number]) => number === to) : to !== issi;
  }

  private async take(source: Source, pdu: Pdu): Promise<unknown> {
    switch (pdu.type) {
      case 'transfer':
        return this.takeTransfer(source, pdu);
      case 'simple-text':
        return this.host.received({ ...source, content: textContent(pdu) });
      case 'status':
        return this.host.received({ ...source, content: this.statusContent(source, pdu.status) });
      case 'location':
        return this.takePosition(source, positionOf(pdu));
      case 'report':
      case 'short-report':
        return this.takeReport(source, pdu);
      case 'ack':
        return;
      case 'unsupported':
        if (pdu.header && pdu.refusal) this.refuse(source, pdu.header, pdu.refusal);
        throw new Unreadable(pdu.cause);
    }
  }

  private async takeTransfer(source: Source, pdu: Transfer): Promise<void> {
    const { reference, part, protocol } = pdu;
    // Every member of a group would report, and flood the sender.
    const asks = source.talkgroup === undefined ? pdu.reportRequest : 0;
    const isStored = await this.host.received({
      ...source,
      content: textContent(pdu),
      reference,
      part: part && { set: part.reference, index: part.number, total: part.total },
      wants: { received: (asks & ASKS.received) > 0, read: (asks & ASKS.consumed) > 0 },
      echo: protocol,
    });
    if (!isStored) this.refuse(source, pdu, DELIVERY_STATUS.failed);
  }

  private statusContent({ from }: Source, status: number): Arrival['content'] {
    if (status !== EMERGENCY_STATUS) return { type: 'status', status };
    const last = this.positions.get(String(from));
    const isFresh = last && this.host.clock.elapsed() - last.at <= POSITION_LASTS_MS;
    return { type: 'emergency', position: isFresh ? last.position : undefined };
  }

  private async takePosition(source: Source, position: Position | undefined): Promise<void> {
    if (!position) return this.host.radioIsBack(source.from);
    this.positions.set(String(source.from), { position, at: this.host.clock.elapsed() });
    await this.host.received({ ...source, content: { type: 'position', position } });
  }

  private async takeReport({ from }: Source, pdu: Extract<Pdu, { type: 'report' | 'short-report' }>): Promise<void> {
    const { status, reference } = pdu;
    const outcome = meaningOf(status);
    const cause = outcome === 'failed' ? `delivery status ${deliveryStatusText(status)}` : undefined;
    if (outcome) await this.host.reported({ from, reference, outcome, cause });
    if (pdu.type === 'report' && pdu.ackRequired)
      this.answer(from, {
        type: 'ack',
        protocol: pdu.protocol,
        status: ACKNOWLEDGING[outcome ?? 'received'],
        reference,
      });
  }

  private refuse({ from, talkgroup }: Source, header: TransferHeader, status: number): void {
    const { protocol, reference, reportRequest } = header;
    if (talkgroup === undefined && reportRequest > 0)
      this.answer(from, { type: 'report', protocol, ackRequired: false, status, reference });
  }

  /** Tried once. A radio that misses it repeats its own PDU, or shows that as failed. */
  private answer(to: number, pdu: SendablePdu): void {
    if (this.answers >= MOST_ANSWERS) return this.host.log.warn({ to }, 'too many answers wait for the terminal');
    this.answers++;
    void this.terminal.send(to, pdu).then(() => this.answers--);
  }
}

export function tetraDriver(settings: GatewaySettings, host: DriverHost, open?: OpenPort): Driver {
  const { device = '', baudRate, rtscts } = settings;
  return new TetraDriver(settings, host, open ?? portOf({ device, baudRate, rtscts }));
}
