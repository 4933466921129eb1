/** The cable to a terminal: a serial port, or TCP to a serial device server. */
import { once } from 'node:events';
import { connect } from 'node:net';

export interface Port {
  write(characters: string): void;
  close(): void;
}

export interface PortListener {
  onData: (characters: string) => void;
  /** May be called more than once. */
  onLost: (cause: string) => void;
}

export type OpenPort = (listener: PortListener) => Promise<Port>;

export interface PortSettings {
  device: string;
  baudRate: number;
  rtscts: boolean;
}

const CONNECT_MS = 5000;

async function openTcp(host: string, port: number, { onData, onLost }: PortListener): Promise<Port> {
  const socket = connect({ host, port, noDelay: true });
  try {
    await once(socket, 'connect', { signal: AbortSignal.timeout(CONNECT_MS) });
  } catch (error) {
    socket.destroy();
    throw (error as Error).name === 'AbortError' ? new Error(`no connection within ${CONNECT_MS / 1000} s`) : error;
  }
  socket.setEncoding('latin1').on('data', onData);
  socket.on('error', ({ message }) => onLost(message)).on('close', () => onLost('the connection was closed'));
  return { write: (characters) => void socket.write(characters, 'latin1'), close: () => void socket.destroy() };
}

/** It never sets the modem lines, which some USB drivers refuse. */
async function openSerial({ device, baudRate, rtscts }: PortSettings, listener: PortListener): Promise<Port> {
  // A native module, which only a gateway with a serial port needs.
  const { SerialPort } = await import('serialport');
  const port = new SerialPort({ path: device, baudRate, rtscts, hupcl: false, autoOpen: false });
  await new Promise<void>((resolve, reject) => port.open((error) => (error ? reject(error) : resolve())));
  port.on('data', (octets: Buffer) => listener.onData(octets.toString('latin1')));
  port.on('error', ({ message }: Error) => listener.onLost(message));
  port.on('close', () => listener.onLost('the serial port has gone'));
  return { write: (characters) => void port.write(characters, 'latin1'), close: () => port.close(() => undefined) };
}

export function portOf(settings: PortSettings): OpenPort {
  const [, host, port] = /^tcp:\[?(.+?)\]?:(\d+)$/i.exec(settings.device) ?? [];
  return (listener) => (host ? openTcp(host, Number(port), listener) : openSerial(settings, listener));
}
