/** Puts octets on the wire as they are, and reads the answer as text. */
import { createSocket } from 'node:dgram';
import { connect } from 'node:net';
import { cleanUp } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

/** Gives the status, and the text of the Warning if there is one. */
export async function exchange(port: number, transport: 'udp' | 'tcp', request: Buffer) {
  let heard = '';
  const hear = (octets: Buffer) => (heard = (heard + octets.toString()).replace(/^SIP\/2.0 100 [^]*?\r\n\r\n/, ''));
  if (transport === 'udp') {
    const socket = createSocket('udp4', hear).bind(0, '127.0.0.1');
    cleanUp(() => socket.close());
    socket.send(request, port, '127.0.0.1');
  } else {
    const socket = connect(port, '127.0.0.1').on('data', hear);
    cleanUp(() => socket.destroy());
    socket.on('error', () => undefined).write(request);
  }
  await waitFor('the answer', () => heard.includes('\r\n\r\n'));
  return `${heard.slice(8, 11)} ${/^Warning: [^"]*"(.*)"/m.exec(heard)?.[1] ?? ''}`.trim();
}
