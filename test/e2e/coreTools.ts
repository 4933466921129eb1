/** The third-party REGISTER of an IMS core. */
import { writeParts } from '../../src/sip/message/mime.js';
import { request } from '../sip/messages.js';
import { infoPart, PHONE, sendRaw, type Site } from './affiliationTools.js';

export const embedded = (head: string[], body = Buffer.alloc(0)) => ({
  type: 'message/sip',
  body: Buffer.concat([Buffer.from([...head, `Content-Length: ${body.length}`, '', ''].join('\r\n')), body]),
});

/** The client's own REGISTER, with another service's body beside MCData's. */
export function fromClient(token?: string, { clientId = PHONE, tags = ';+g.3gpp.mcdata.sds', device = 'phone' } = {}) {
  const head = ['REGISTER sip:ims.example SIP/2.0', `Contact: <sip:${device}.example>${tags}`];
  if (token === undefined) return embedded(head);
  const voice = { type: 'application/vnd.3gpp.mcptt-info+xml', body: Buffer.from('<mcpttinfo/>') };
  const { contentType, body } = writeParts([voice, infoPart({ clientId }, token)]);
  return embedded([...head, `Content-Type: ${contentType}`], body);
}

export function register(
  { hop }: Pick<Site, 'hop'>,
  to: string,
  expires: number,
  ...parts: ReturnType<typeof embedded>[]
) {
  const { contentType, body = Buffer.alloc(0) } = parts.length > 0 ? writeParts(parts) : {};
  const headers = { To: `<${to}>`, Contact: '<sip:scscf.example>', Expires: `${expires}`, 'Content-Type': contentType };
  return sendRaw(
    hop.port,
    request({ method: 'REGISTER', startLine: 'REGISTER sip:as.example SIP/2.0', headers, body }),
  );
}
