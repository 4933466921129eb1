/** Just enough SDP, MSRP and dialog for the parties, written apart from the product's. */
import { header, writeResponse } from '../sipText.js';

const OWN_PATH = 'msrp://127.0.0.1:9/party;tcp';
const TYPES = 'application/vnd.3gpp.mcdata-signalling application/vnd.3gpp.mcdata-payload';

export const contactAt = (port: number) => `Contact: <sip:127.0.0.1:${port};transport=udp>`;
export const pathIn = (sdp: string) => /a=path:(\S+)/.exec(sdp)![1]!;

export const writeSdp = (direction: string) =>
  'v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=message 9 TCP/MSRP *\r\n' +
  `a=${direction}\r\na=path:${OWN_PATH}\r\na=accept-types:${TYPES}\r\na=setup:active\r\n`;

export function writeAcceptance(invite: string, port: number) {
  const sdp = writeSdp('recvonly');
  const rest = `${contactAt(port)}\r\nContent-Type: application/sdp\r\nContent-Length: ${sdp.length}\r\n\r\n${sdp}`;
  const bare = writeResponse(invite, 200).toString();
  return Buffer.from(bare.replace(/\r\nTo: [^\r]*/, '$&;tag=2').replace('Content-Length: 0\r\n\r\n', rest));
}

export function writeAck(answer: string, port: number) {
  const callId = header(answer, 'Call-ID');
  const head = [
    `ACK ${/<([^>]+)>/.exec(header(answer, 'Contact'))![1]} SIP/2.0`,
    `Via: SIP/2.0/UDP 127.0.0.1:${port};branch=z9hG4bKack${callId}`,
    'Max-Forwards: 70',
    ...['From', 'To', 'Call-ID'].map((name) => `${name}: ${header(answer, name)}`),
    'CSeq: 1 ACK',
    'Content-Length: 0',
  ];
  return Buffer.from(`${head.join('\r\n')}\r\n\r\n`);
}

const frame = (id: string, what: string, to: string, rest = '', flag = '$') =>
  `MSRP ${id} ${what}\r\nTo-Path: ${to}\r\nFrom-Path: ${OWN_PATH}\r\n${rest}-------${id}${flag}\r\n`;

export const writeOk = (id: string, to: string) => frame(id, '200 OK', to);
export const writeGreeting = (to: string) => frame('greeting', 'SEND', to, 'Message-ID: none\r\nByte-Range: 1-0/0\r\n');

export function writeChunk(id: string, to: string, type: string, body: string, [from, until]: number[], flag: string) {
  const head = `Message-ID: only\r\nByte-Range: ${from! + 1}-${until}/${body.length}\r\nContent-Type: ${type}`;
  return frame(id, 'SEND', to, `${head}\r\n\r\n${body.slice(from, until)}\r\n`, flag);
}
