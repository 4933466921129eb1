/** A simulated TETRA radio in someone's hand, within range of a simulated terminal. */
import { EventEmitter } from 'node:events';
import { Lru } from '../../platform/lru.js';
import type { Position } from '../driver.js';
import { DELIVERY_STATUS } from './deliveryStatus.js';
import { locationAt } from './lip.js';
import { transfersOf } from './parts.js';
import { ASKS, PROTOCOL, type Pdu, type SendablePdu, type Transfer } from './pdu.js';
import type { SimulatedTerminal } from './simulatedTerminal.js';

export interface RadioHabits {
  talkgroups: number[];
  isOn: boolean;
  /** Otherwise a text is unread until `read()`. */
  readsAtOnce: boolean;
  /** It adds CR CR and its TSI to every text. */
  appendsIdentity: boolean;
}

interface Events {
  text: [{ text: string; talkgroup?: number; isUrgent: boolean }];
  status: [{ status: number; talkgroup?: number }];
  report: [{ reference: number; status: number }];
}

const UNFINISHED_TEXTS = 16;
const MOST_UNREAD = 1000;

export class SimulatedRadio extends EventEmitter<Events> {
  readonly habits: RadioHabits;
  private readonly unfinished = new Lru<Map<number, Transfer>>(UNFINISHED_TEXTS);
  private unread: Transfer[] = [];
  private sent = 0;

  constructor(
    readonly issi: number,
    private readonly terminal: SimulatedTerminal,
    habits: Partial<RadioHabits> = {},
  ) {
    super();
    this.habits = { talkgroups: [], isOn: true, readsAtOnce: true, appendsIdentity: true, ...habits };
    terminal.on('transmitted', ({ to, pdu }) => this.hear(to, pdu));
  }

  /** Gives the reference of each part, or undefined if the terminal did not pass all of them on. */
  sendText(text: string, { to = this.terminal.issi, reportRequest = 0 } = {}): number[] | undefined {
    const appendedIdentity = this.habits.appendsIdentity ? `90109999${String(this.issi).padStart(8, '0')}` : undefined;
    const parts = transfersOf(text, { maxOctets: 130, longText: 'concatenated' }, this.sent % 256)?.map((part) => ({
      ...part,
      ...{ reportRequest, appendedIdentity, reference: this.sent++ % 256 },
    }));
    return parts?.every((part) => this.send(part, to)) ? parts.map(({ reference }) => reference) : undefined;
  }

  sendStatus(status: number, to?: number): boolean {
    return this.send({ type: 'status', status }, to);
  }

  /** Undefined is the report of a radio without a fix. */
  sendPosition(position: Position | undefined): boolean {
    return this.send(locationAt(position));
  }

  /** Its user opens every unread text. */
  read(): void {
    for (const part of this.unread.splice(0)) this.report(part, DELIVERY_STATUS.consumed);
  }

  private send(pdu: SendablePdu, to = this.terminal.issi): boolean {
    return this.terminal.receive(this.issi, to, pdu);
  }

  private report({ protocol, reference }: Transfer, status: number): void {
    this.send({ type: 'report', protocol, ackRequired: false, status, reference });
  }

  private hear(to: number, pdu: Pdu): void {
    const talkgroup = this.habits.talkgroups.find((number) => number === to);
    if (!this.habits.isOn || (to !== this.issi && talkgroup === undefined)) return;
    if (pdu.type === 'status') this.emit('status', { status: pdu.status, talkgroup });
    if (pdu.type === 'report') this.emit('report', { reference: pdu.reference, status: pdu.status });
    if (pdu.type !== 'transfer') return;
    if (pdu.reportRequest & ASKS.received) this.report(pdu, DELIVERY_STATUS.received);
    const parts = this.collect(pdu);
    if (!parts) return;
    const toReport = parts.filter(({ reportRequest }) => reportRequest & ASKS.consumed);
    this.unread = [...this.unread, ...toReport].slice(-MOST_UNREAD);
    const text = parts.map((part) => part.text).join('');
    this.emit('text', { text, talkgroup, isUrgent: pdu.protocol === PROTOCOL.immediateText });
    if (this.habits.readsAtOnce) this.read();
  }

  /** All the parts in order, once the last has come. */
  private collect(transfer: Transfer): Transfer[] | undefined {
    if (!transfer.part) return [transfer];
    const { reference, number, total } = transfer.part;
    const key = `${reference}/${total}`;
    const parts = (this.unfinished.get(key) ?? new Map<number, Transfer>()).set(number, transfer);
    if (parts.size < total) return void this.unfinished.set(key, parts);
    this.unfinished.delete(key);
    return [...parts].sort(([a], [b]) => a - b).map(([, part]) => part);
  }
}
