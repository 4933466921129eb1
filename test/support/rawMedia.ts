/** A media-plane peer made of plain sockets and text, which shares no code with the product's SIP and MSRP. */
import { randomUUID } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { info, resourceList, type Info } from './octets.js';
import { cleanUp } from './site.js';
import { waitFor } from './waitFor.js';

/** Octets as text, one character each. */
export const text = (octets: Buffer) => octets.toString('latin1');
export const headerIn = (message: string, name: string) => new RegExp(`^${name}: ?(.*)\r$`, 'mi').exec(message)?.[1];
export const pathIn = (message: string) => /^a=path:(.*)\r$/m.exec(message)![1]!;

export const SIGNALLING = 'application/vnd.3gpp.mcdata-signalling';
export const PAYLOAD = 'application/vnd.3gpp.mcdata-payload';
export const MIXED = 'multipart/mixed;boundary=raw';

export const multipart = (parts: Record<string, string>) =>
  `${Object.entries(parts)
    .map(([type, body]) => `--raw\r\nContent-Type: ${type}\r\n\r\n${body}\r\n`)
    .join('')}--raw--\r\n`;

export const sdp = (path: string, setup: string, ...more: string[]) =>
  [
    'v=0',
    'o=- 1 1 IN IP4 127.0.0.1',
    's=-',
    'c=IN IP4 127.0.0.1',
    't=0 0',
    'm=message 9 TCP/MSRP *',
    `a=path:${path}`,
    `a=setup:${setup}`,
    ...more,
    '',
  ].join('\r\n');

export const inviteBody = (offer: string, said: Info, to?: string, signalling?: Buffer) =>
  multipart({
    'application/sdp': offer,
    'application/vnd.3gpp.mcdata-info+xml': text(info(said)),
    ...(to && { 'application/resource-lists+xml': text(resourceList(to)) }),
    ...(signalling && { [SIGNALLING]: text(signalling) }),
  });

export const ACCEPT_CONTACT = [
  'Accept-Contact: *;+g.3gpp.mcdata.sds;require;explicit',
  'Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata.sds";require;explicit',
];

export const OWN_PATH = 'msrp://127.0.0.1:9/raw0path;tcp';

export class RawMsrp {
  heard = '';

  constructor(readonly socket: Socket) {
    socket.on('data', (chunk: Buffer) => (this.heard += text(chunk))).on('error', () => undefined);
    cleanUp(() => socket.destroy());
  }

  static async to(path: string) {
    const socket = connect(Number(/:(\d+)\//.exec(path)![1]), '127.0.0.1');
    await once(socket, 'connect');
    return new RawMsrp(socket);
  }

  /** For a passive side. */
  static async listen() {
    const accepted: RawMsrp[] = [];
    const server = createServer((socket) => accepted.push(new RawMsrp(socket))).listen(0, '127.0.0.1');
    cleanUp(() => server.close());
    await once(server, 'listening');
    const path = `msrp://127.0.0.1:${(server.address() as AddressInfo).port}/raw1path;tcp`;
    return { path, accepted, first: () => waitFor('an MSRP connection', () => accepted[0]) };
  }

  get frames() {
    return [...this.heard.matchAll(/MSRP (\S+) (.*)\r\n([^]*?)-------\1([+$#])\r\n/g)].map(
      ([whole, id, what, rest, flag]) => {
        const empty = rest!.indexOf('\r\n\r\n');
        return { whole, id: id!, what: what!, flag, body: empty < 0 ? undefined : rest!.slice(empty + 4, -2) };
      },
    );
  }

  write(octets: string) {
    this.socket.write(octets, 'latin1');
  }

  /** Resolves to the status and comment of the response. */
  async send(to: string, headers: string[], body?: string, flag = '$', from = OWN_PATH) {
    const id = randomUUID().slice(0, 8);
    const head = [`MSRP ${id} SEND`, `To-Path: ${to}`, `From-Path: ${from}`, ...headers, ''].join('\r\n');
    this.write(`${head}${body === undefined ? '' : `\r\n${body}\r\n`}-------${id}${flag}\r\n`);
    return (await waitFor('an MSRP response', () => this.frames.find((frame) => frame.id === id))).what;
  }

  /** Answers each SEND until a message is whole, and gives its body. */
  async take() {
    for (let answered = 0; ;) {
      const sends = await waitFor('an MSRP SEND', () => {
        const found = this.frames.filter(({ what }) => what === 'SEND');
        return found.length > answered && found;
      });
      for (const { id, whole } of sends.slice(answered)) {
        const [to, from] = ['From-Path', 'To-Path'].map((name) => headerIn(whole, name)!.split(' ')[0]);
        this.write(`MSRP ${id} 200 OK\r\nTo-Path: ${to}\r\nFrom-Path: ${from}\r\n-------${id}$\r\n`);
      }
      answered = sends.length;
      if (sends.some(({ body, flag }) => body !== undefined && flag === '$'))
        return sends.map(({ body = '' }) => body).join('');
    }
  }
}

export async function rawAgent(id: string) {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  cleanUp(() => socket.close());
  await once(socket, 'listening');
  const { port } = socket.address();
  const heard: string[] = [];
  const taken = new Set<string>();
  socket.on('message', (octets) => heard.push(text(octets)));
  const agent = {
    id,
    heard,
    contact: `sip:127.0.0.1:${port};transport=udp`,
    serverHost: '127.0.0.1',
    serverPort: 0,
    send: (message: string) => socket.send(Buffer.from(message, 'latin1'), agent.serverPort, agent.serverHost),

    /** The first message that matches and has not been given. Its retransmissions are passed over. */
    async next(pattern: RegExp) {
      const found = await waitFor(`${pattern} at ${id}`, () =>
        heard.find((each) => pattern.test(each) && !taken.has(each)),
      );
      taken.add(found);
      return found;
    },

    respond(request: string, status: string, answer = '', ...more: string[]) {
      const copied = ['To', 'From', 'Call-ID', 'CSeq'].map((name) => `${name}: ${headerIn(request, name)}`);
      if (!copied[0]!.includes('tag=')) copied[0] += ';tag=raw';
      copied.unshift(...request.match(/^Via: .*(?=\r)/gm)!);
      const type = answer ? ['Content-Type: application/sdp', `Contact: <${agent.contact}>`] : [];
      agent.send(
        [`SIP/2.0 ${status}`, ...copied, ...type, ...more, `Content-Length: ${answer.length}`, '', answer].join('\r\n'),
      );
    },

    /** Sends a whole INVITE with this agent's Via and identity, and acknowledges the final response, which it gives. */
    async call(invite: string) {
      const via = (branch: string) => `Via: SIP/2.0/UDP 127.0.0.1:${port};branch=z9hG4bK${branch}`;
      agent.send(invite.replace(/^Via: .*(?=\r)/m, `${via(randomUUID())}\r\nP-Asserted-Identity: <${id}>`));
      const callId = headerIn(invite, 'Call-ID');
      const response = await agent.next(new RegExp(`^SIP/2.0 [2-6][^]*Call-ID: ${callId}\r\nCSeq: 1 INVITE`));
      const dialog = ['From', 'To', 'Call-ID'].map((name) => `${name}: ${headerIn(response, name)}`);
      const target = /<(.*?)>/.exec(headerIn(response, 'Contact') ?? '')?.[1] ?? 'sip:server';
      const route = headerIn(response, 'Record-Route');
      if (route) dialog.push(`Route: ${route}`);
      const within = (method: string, cseq: number) =>
        agent.send(
          [
            `${method} ${target} SIP/2.0`,
            via(randomUUID()),
            ...dialog,
            `CSeq: ${cseq} ${method}`,
            'Content-Length: 0',
            '',
            '',
          ].join('\r\n'),
        );
      within('ACK', 1);
      const bye = async () => (within('BYE', 2), (await agent.next(/^SIP[^]*CSeq: 2 BYE/)).slice(8, 11));
      return { response, status: Number(response.slice(8, 11)), bye };
    },

    invite(body: string, { psi = 'sip:mcdata@mcdata.example', headers = ACCEPT_CONTACT } = {}) {
      const head = [
        `INVITE ${psi} SIP/2.0`,
        'Via: -',
        `From: <${id}>;tag=raw`,
        `To: <${psi}>`,
        `Call-ID: ${randomUUID()}`,
        'CSeq: 1 INVITE',
      ];
      const rest = [`Contact: <${agent.contact}>`, `Content-Type: ${MIXED}`, `Content-Length: ${body.length}`];
      return agent.call([...head, ...headers, ...rest, '', body].join('\r\n'));
    },

    /** Accepts the next INVITE as the active side, and gives it with the message that follows. */
    async receive() {
      const invite = await agent.next(/^INVITE/);
      agent.respond(invite, '200 OK', sdp(OWN_PATH, 'active'));
      const msrp = await RawMsrp.to(pathIn(invite));
      await msrp.send(pathIn(invite), ['Message-ID: bind', 'Byte-Range: 1-0/0']);
      return { invite, msrp, body: await msrp.take() };
    },
  };
  return agent;
}
