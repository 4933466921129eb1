/** One MESSAGE, written out by hand in each of the forms that RFC 3261, RFC 2046, XML and other implementations give it. */
import { randomUUID } from 'node:crypto';
import { SAME_DOCUMENT } from '../codec/helpers.js';
import { acceptContact, partsOf, type Bodies } from '../support/peer.js';

/** All text here is Latin-1: one character for each octet. */
interface BodyPart {
  headers: string;
  content: string;
}

/** Each step changes the plain form as it is built. */
export interface Form {
  xml?(document: string): string | Buffer;
  parts?(parts: BodyPart[]): BodyPart[];
  contentType?: string;
  boundary?: string;
  body?(body: string): string;
  /** The request line and the headers, each with its CRLF. */
  head?(head: string): string;
  whole?(message: string): string;
  /** The form is for a datagram only. */
  isDatagram?: boolean;
}

/** Octets that a stack which takes a body for text would cut, trim or take for a boundary. */
export const AWKWARD_IDS = ['00', '0a', '0d', '20', '0d41', '0d0a', '0d0a2d2d', 'ff'].map((hex) => ({
  conversationId: hex.padEnd(32, hex),
  messageId: hex.padEnd(32, hex),
}));

const PSI = 'sip:mcdata@mcdata.example';
const same = <Value>(value: Value) => value;
const latin1 = (octets: Uint8Array | string) => Buffer.from(octets).toString('latin1');

const multipart = (parts: BodyPart[], boundary: string) =>
  `${parts.map(({ headers, content }) => `--${boundary}\r\n${headers}\r\n${content}\r\n`).join('')}--${boundary}--\r\n`;

export function write(from: string, bodies: Bodies, transport: string, form: Form = {}) {
  const { xml = same, parts = same, boundary = 'frontier', body = same, head = same, whole = same } = form;
  const plainParts = partsOf(bodies).map(({ type, body }) => ({
    headers: `Content-Type: ${type}\r\n`,
    content: latin1(type.endsWith('+xml') ? xml(body.toString()) : body),
  }));
  const content = body(multipart(parts(plainParts), boundary));
  const lines = [
    `MESSAGE ${PSI} SIP/2.0`,
    `Via: SIP/2.0/${transport.toUpperCase()} 127.0.0.1:5060;rport;branch=z9hG4bK${randomUUID()}`,
    'Max-Forwards: 70',
    `From: <${from}>;tag=1`,
    `To: <${PSI}>`,
    `Call-ID: ${randomUUID()}`,
    'CSeq: 1 MESSAGE',
    `P-Asserted-Identity: <${from}>`,
    ...acceptContact('sds').map((header) => header.join(': ')),
    `Content-Type: ${form.contentType ?? `multipart/mixed;boundary=${boundary}`}`,
    `Content-Length: ${content.length}`,
  ];
  return Buffer.from(whole(`${head(`${lines.join('\r\n')}\r\n`)}\r\n${content}`), 'latin1');
}

/** Fails if there is nothing to change, so that no form can be the plain one in disguise. */
const replacing = (pattern: string | RegExp, by: string | ((...found: string[]) => string)) => (text: string) => {
  const changed = text.replace(pattern, by as string);
  if (changed === text) throw new Error(`${pattern} changes nothing in ${text}`);
  return changed;
};

const inHead = (...change: Parameters<typeof replacing>): Form => ({ head: replacing(...change) });
const adding = (...lines: string[]) => inHead('Max-Forwards', `${lines.join('\r\n')}\r\nMax-Forwards`);
const asserting = (value: string) => inHead(/(?<=Identity: )<sip:(\w+)@mcdata\.example>/, value);

const COMPACT: Record<string, string> = {
  Via: 'v',
  From: 'F',
  To: 't',
  'Call-ID': 'i',
  'Accept-Contact': 'a',
  'Content-Type': 'C',
  'Content-Length': 'l',
};

export const SIP_FORMS: Record<string, Form> = {
  'nothing unusual': {},
  'compact header names': inHead(/^[\w-]+(?=: )/gm, (name) => COMPACT[name] ?? name),
  'header names in upper case': inHead(/^[\w-]+: /gm, (name) => name.toUpperCase()),
  'header names in lower case': inHead(/^[\w-]+: /gm, (name) => name.toLowerCase()),
  'no space after any colon': inHead(/: /g, ':'),
  'padding around every colon, and after every value': inHead(/: (.*)/g, ' \t:   $1 \t'),
  'every header folded': inHead(/: |;/g, '$&\r\n\t '),
  'spaces around every semicolon, equals sign and slash': inHead(/[;=]|(?<=(?:: SIP|2\.0|multipart))\//g, ' $& '),
  'the headers in reverse order': {
    head: (head) => head.replace(/(?<=\r\n).*(?=\r\n)/s, (lines) => lines.split('\r\n').reverse().join('\r\n')),
  },
  'bare LF after each header': inHead(/\r/g, ''),
  'empty lines before it': { whole: (message) => `\r\n${message}` },
  'leading zeros in its numbers': inHead(/(Forwards|CSeq|Length): /g, '$&00'),
  'the highest CSeq': inHead('CSeq: 1', 'CSeq: 2147483647'),
  'no Max-Forwards': inHead(/Max-Forwards.*\r\n/, ''),
  'no From tag and no branch, as in RFC 2543': inHead(/;tag=1|;branch=.*/g, ''),
  'a Call-ID of every allowed character': inHead('Call-ID: ', 'Call-ID: -.!%*_+`~()<>:\\"/[]?{}@'),
  'several Vias, on one line and on two': inHead(/Via.*/, '$&, SIP/2.0/TLS [::1];branch=z9hG4bKb\r\nv: SIP/2.0/UDP ue'),
  'a Via with a name of one label, and parameters in upper case': inHead(/127.*;branch/, 'handset;RPORT;BRANCH'),
  'addresses without brackets': inHead(/<(sip:.*)>/g, '$1'),
  'display names that hold commas, quotes and brackets': inHead(/: </g, ': "A, \\"B\\" <sip:c@d>; e"<'),
  'display names without quotes': inHead(/: </g, ': Harbour Master <'),
  'display names outside ASCII': inHead(/: </g, `: "${latin1('Åsa 消防')}" <`),
  'a tel URI asserted first': asserting('<tel:+15550100>, $&'),
  'a tel URI asserted on a line of its own': asserting('"A" <tel:+15550100>\r\nP-Asserted-Identity: $&'),
  'an asserted identity with capitals and an escape': inHead(
    /(?<=Identity: <)sip:(\w)(\w+)@mcdata/,
    (_, first, rest) => `SIP:%${first.charCodeAt(0).toString(16)}${rest}@MCData`,
  ),
  'an asserted identity with parameters that do not name another user': asserting(
    '<sip:$1@mcdata.example;cpc=ordinary;gr>',
  ),
  'a Request-URI with capitals, an escape and parameters': inHead(PSI, 'SIP:%6Dcdata@MCDATA.example;transport=tcp;lr'),
  'a To that is not the Request-URI': inHead(`To: <${PSI}>`, 'To: <tel:112>'),
  'the headers that a SIP core adds': adding(
    'Route: <sip:127.0.0.1;lr>, <sip:scscf.example;lr;odi=a>',
    'Record-Route: <sip:scscf.example;lr>',
    'P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcdata.sds',
    'P-Charging-Vector: icid-value="a;b";orig-ioi=ims.example',
    'Supported: path, gruu',
    'Privacy: none',
    'Expires: 4294967295',
    'Content-Encoding: Identity',
    'MIME-Version: 1.0',
  ),
  'headers that are empty, unknown and repeated': adding(
    'Subject:',
    'Require: ',
    'X-.!%*_+`\'~: ;;,,"',
    'X-A: 1',
    'X-A: 2',
  ),
  'both Accept-Contact values on one line': inHead('explicit\r\nAccept-Contact:', 'explicit ,'),
  'an ICSI with neither + nor escapes': inHead(/\+g|%3A/g, (found) => (found === '+g' ? 'g' : ':')),
  'an ICSI with lower-case escapes, in a list': inHead(/"urn.*"/, (icsi) => `"urn%3ax,${icsi.slice(1).toLowerCase()}`),
  'no Content-Length': { ...inHead(/Content-Length.*\r\n/, ''), isDatagram: true },
  'octets after its body': { whole: (message) => `${message}\r\n\0more`, isDatagram: true },
  'more octets than fit in an Ethernet frame': { ...adding(`Subject: ${'x'.repeat(4000)}`), isDatagram: true },
};

const eachPart = (change: (part: BodyPart) => Partial<BodyPart>): Form => ({
  parts: (parts) => parts.map((part) => ({ ...part, ...change(part) })),
});

const encodedAs = (encoding: string, encode: (content: string) => string) =>
  eachPart(({ headers, content }) => ({
    headers: `${headers}Content-Transfer-Encoding: ${encoding}\r\n`,
    content: encode(content),
  }));

const base64 = (content: string) => Buffer.from(content, 'latin1').toString('base64');
const hexPairs = (content: string) => Buffer.from(content, 'latin1').toString('hex').toUpperCase();
const quotedBoundary = (boundary: string): Form => ({
  boundary,
  contentType: `multipart/mixed;boundary="${boundary}"`,
});

export const MULTIPART_FORMS: Record<string, Form> = {
  'a quoted boundary among other parameters': { contentType: 'Multipart/MIXED; a="b;boundary=c"; Boundary="frontier"' },
  'a boundary with dots, also at its end': { boundary: 'a.b.' },
  'a boundary of every allowed character': quotedBoundary("'()+_,-./:=? 0aZ"),
  'a boundary of 70 characters': quotedBoundary('-'.repeat(70)),
  'a boundary of one character': { boundary: '0' },
  'no boundary parameter': { contentType: 'multipart/mixed' },
  'the subtype related': { contentType: 'multipart/related;type="application/xml";boundary=frontier' },
  'a subtype that is not known, and so counts as mixed': { contentType: 'multipart/x-mcdata;boundary=frontier' },
  'a preamble and an epilogue': { body: (body) => `This is --frontier MIME.\r\n\r\n${body}\r\n--frontier\r\nEnd` },
  'no CRLF after the closing boundary': { body: (body) => body.slice(0, -2) },
  'padding after each boundary': { body: replacing(/--frontier(--)?/g, '$& \t') },
  'its parts in reverse order': { parts: (parts) => parts.toReversed() },
  'its first part last': { parts: ([first, ...others]) => [...others, first!] },
  'a Content-Length and more headers in each part': eachPart(({ headers, content }) => ({
    headers: `Content-Length:   ${content.length}\r\n${headers}Content-Disposition: recipient-list\r\nContent-ID: <a@b>\r\n`,
  })),
  'part types in upper case, folded, with a comment and a parameter': eachPart(({ headers }) => ({
    headers: `${headers.toUpperCase().replace(': ', ':\r\n (a; b) ').trimEnd()} ; x="y"\r\n`,
  })),
  'parts that MCData does not know, one of them without headers': {
    parts: (parts) => [{ headers: '', content: 'a note' }, ...parts, { headers: 'Content-Type: a/b\r\n', content: '' }],
  },
  'a multipart within the multipart': {
    parts: ([first, ...others]) => [
      first!,
      { headers: 'Content-Type: multipart/mixed;boundary=inner\r\n', content: multipart(others, 'inner') },
    ],
  },
  'parts marked as binary': encodedAs('Binary', same),
  'parts in base64': encodedAs('base64', base64),
  'parts in base64, in lines': encodedAs('BASE64', (content) => base64(content).replace(/.{1,76}/g, '$&\r\n')),
  'parts in quoted-printable': encodedAs('quoted-printable', (content) =>
    hexPairs(content).replace(/../g, '=$&').replace(/.{75}/g, '$&=\r\n'),
  ),
};

const inXml = (pattern: RegExp, by: string): Form => ({ xml: (document) => document.replace(pattern, by) });

export const XML_FORMS: Record<string, Form> = {
  ...Object.fromEntries(SAME_DOCUMENT.map(([name, xml]) => [name, { xml }])),
  'indentation and bare LF': inXml(/></g, '>\n  <'),
  'the namespace declared again on each element': {
    xml: (document) => document.replace(/(?<!^)<[\w-]+/g, `$& ${/xmlns="[^"]*"/.exec(document)![0]}`),
  },
  'a charset that only the Content-Type names': {
    xml: (document) => Buffer.from(`<!-- é -->${document}`, 'latin1'),
    ...eachPart(({ headers }) => ({ headers: headers.replace('+xml', '+xml; charset="ISO-8859-1"') })),
  },
  'no wrapper around a URI': inXml(/<\/?mcdataURI>/g, ''),
  'another wrapper, and no type attribute': {
    xml: (document) => document.replaceAll('mcdataURI', 'mcdataString').replaceAll(' type="Normal"', ''),
  },
  'elements out of order': inXml(/(<request-type>.*<\/request-type>)(.*)(?=<\/mcdata-Params>)/, '$2$1'),
  'extensions that this server does not know': {
    xml: (document) =>
      document
        .replace('</mcdata-Params>', '<anyExt><later-release>5</later-release></anyExt>$&')
        .replace('<entry ', '$&xmlns:cc="urn:ietf:params:xml:ns:copycontrol" cc:copyControl="to" '),
  },
  'a nested list with display names': inXml(
    /(<entry .*)\/>/,
    '<display-name xml:lang="en">Crew</display-name><list name="a">$1><display-name>B</display-name></entry></list>',
  ),
  'capitals in the scheme and host of each ID': inXml(/sip:(\w+)@mcdata\.example/g, 'SIP:$1@MCData.Example'),
};
