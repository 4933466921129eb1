/** Both ends of the server under test, on raw UDP sockets: the callers, and the far side to which it relays. */
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { serialOfAnswer, serialOfSds, statusOf } from './requests.js';

const LOOPBACK = '127.0.0.1';
const SOCKET_BUFFER = 4 * 1024 * 1024;
/** RFC 3261 17.1.2.2. */
const [T1, T2, TIMER_F] = [500, 4000, 32_000];
const ECHOED_HEADERS = /^(?:Via|From|To|Call-ID|CSeq):.*\r\n/gm;

interface Transaction {
  bytes: Buffer;
  port: number;
  startedAt: number;
  interval: number;
  againAt: number;
  /** 408, with no answer, after Timer F. */
  onAnswer(status: number, answer?: Buffer): void;
}

export const NO_ANSWER = '';

/** Gives the status line's end, and any further headers, if the answer is not to be 200. */
export type Listener = (request: Buffer, serial: number | undefined) => string | undefined;

async function openSocket() {
  const socket = createSocket({
    type: 'udp4',
    recvBufferSize: SOCKET_BUFFER,
    sendBufferSize: SOCKET_BUFFER,
    lookup: (address, _, found) => found(null, address, 4),
  });
  const listening = once(socket, 'listening');
  socket.bind(0, LOOPBACK);
  await listening;
  return socket;
}

export class Network {
  /** Each sees every request that reaches the far side. */
  readonly listeners = new Set<Listener>();
  retransmissions = 0;
  private lastSerial = 0;
  private readonly open = new Map<number, Transaction>();
  private readonly timer = setInterval(() => this.retransmit(), T1 / 10);

  private constructor(
    private readonly near: Socket,
    private readonly far: Socket,
  ) {
    near.on('message', (answer) => this.receiveAnswer(answer));
    far.on('message', (request, { port }) => this.receiveRequest(request, port));
  }

  static async open() {
    return new Network(await openSocket(), await openSocket());
  }

  get farPort() {
    return this.far.address().port;
  }

  nextSerial() {
    return ++this.lastSerial;
  }

  send(serial: number, bytes: Buffer, port: number, onAnswer: Transaction['onAnswer']) {
    const startedAt = performance.now();
    this.open.set(serial, { bytes, port, startedAt, interval: T1, againAt: startedAt + T1, onAnswer });
    this.near.send(bytes, port, LOOPBACK);
  }

  close() {
    clearInterval(this.timer);
    this.near.close();
    this.far.close();
  }

  private receiveAnswer(answer: Buffer) {
    const status = statusOf(answer);
    if (status >= 200) this.end(serialOfAnswer(answer), status, answer);
  }

  private end(serial: number, status: number, answer?: Buffer) {
    const transaction = this.open.get(serial);
    this.open.delete(serial);
    transaction?.onAnswer(status, answer);
  }

  private receiveRequest(request: Buffer, port: number) {
    const serial = serialOfSds(request);
    let status = '200 OK';
    for (const listener of this.listeners) status = listener(request, serial) ?? status;
    if (status === NO_ANSWER) return;
    const head = request.toString('latin1', 0, request.indexOf('\r\n\r\n') + 2);
    const answer = `SIP/2.0 ${status}\r\n${head.match(ECHOED_HEADERS)?.join('')}Content-Length: 0\r\n\r\n`;
    this.far.send(Buffer.from(answer, 'latin1'), port, LOOPBACK);
  }

  private retransmit() {
    const now = performance.now();
    for (const [serial, transaction] of this.open) {
      if (now - transaction.startedAt > TIMER_F) this.end(serial, 408);
      else if (now >= transaction.againAt) {
        transaction.interval = Math.min(2 * transaction.interval, T2);
        transaction.againAt = now + transaction.interval;
        this.retransmissions++;
        this.near.send(transaction.bytes, transaction.port, LOOPBACK);
      }
    }
  }
}
