/** MSRP connections on the virtual clock. They keep their order, as TCP does, and break or die with the server. */
import { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import { MsrpEndpoint } from '../../../src/msrp/endpoint.js';
import { silentLog } from '../../../src/platform/log.js';
import type { Life } from '../life.js';

/** Each is given what the server wrote: `onWritten` as it leaves, and `onRead` if it arrives. */
interface Peer {
  onWritten?(text: string): void;
  onRead(text: string): void;
}

/** As much of a socket as the server's side uses. Node's streams would run outside virtual time. */
class Pipe extends EventEmitter {
  destroyed = false;
  readonly writableLength = 0;
  private readonly unread: Buffer[] = [];
  private wake = () => {};
  private readonly latency: number;

  constructor(
    private readonly life: Life,
    private readonly peer: Peer,
  ) {
    super();
    this.latency = life.world.dice.between(1, 60);
  }

  get writable() {
    return !this.destroyed;
  }

  setNoDelay = () => this;
  setKeepAlive = () => this;
  end = () => this.destroy();

  destroy() {
    if (this.destroyed) return;
    this.destroyed = true;
    this.emit('close');
    this.wake();
  }

  write(bytes: Buffer | string) {
    const { life, peer } = this;
    if (!life.survives('crash before send')) return;
    const text = Buffer.from(bytes).toString('latin1');
    peer.onWritten?.(text);
    if (!this.breaks()) life.world.clock.after(this.latency, () => peer.onRead(text));
    life.survives('crash after send');
  }

  /** The peer's write. */
  feed(text: string) {
    this.life.clock.after(this.latency, () => {
      if (this.destroyed || this.breaks()) return;
      this.unread.push(Buffer.from(text, 'latin1'));
      this.wake();
    });
  }

  async *[Symbol.asyncIterator]() {
    while (!this.destroyed) {
      if (this.unread.length > 0) yield this.unread.shift()!;
      else await new Promise<void>((resolve) => (this.wake = resolve));
    }
  }

  private breaks() {
    if (!this.life.world.dice.chance(0.03)) return false;
    this.life.world.note('MSRP connection broken');
    this.destroy();
    return true;
  }
}

/** The real endpoint of one process, but for its listening socket. Every peer is the active side. */
export class SimulatedMsrp extends MsrpEndpoint {
  constructor(private readonly life: Life) {
    super({ listeners: [], clock: life.clock, random: life.world.dice, log: silentLog });
  }

  override async start() {
    this.listeners.push({ transport: 'tcp', host: '127.0.0.1', port: 2855 });
  }

  /** Gives the peer's way to write. */
  accept(peer: Peer) {
    const pipe = new Pipe(this.life, peer);
    this['adopt'](pipe as unknown as Socket);
    return (text: string) => pipe.feed(text);
  }
}
