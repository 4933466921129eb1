/** AT lines and PDUs in words, for `mcdata decode`. The lines hold users' text as it came. */
import { bitsFromHex, END_OF_DATA, errorText, LineReader, registrationText, SDS_STATUS, type Line } from './at.js';
import { Unreadable, type Bits } from './bits.js';
import { codingName } from './codings.js';
import { deliveryStatusText } from './deliveryStatus.js';
import { kilometresPerHour, positionOf, type LocationReport } from './lip.js';
import { decodePdu, EMERGENCY_STATUS, PROTOCOL, SERVICE, type Pdu, type Transfer } from './pdu.js';

type Rows = Record<string, string | number | undefined>;

export interface Explanation {
  lines: string[];
  /** Why each line that could not be read was not. */
  faults: string[];
}

const PROTOCOL_NAMES = new Map<number, string>([
  [PROTOCOL.simpleText, 'simple text'],
  [PROTOCOL.simpleImmediateText, 'simple immediate text'],
  [PROTOCOL.location, 'location'],
  [PROTOCOL.text, 'text'],
  [PROTOCOL.immediateText, 'immediate text'],
  [PROTOCOL.textWithHeader, 'text with a user data header'],
]);

const COMMANDS: [RegExp, (values: string[]) => string][] = [
  [/^AT$/, () => 'asks whether the terminal is there'],
  [/^ATE0$/, () => 'turns the echo off'],
  [/^ATZ/, () => 'resets the interface, and restarts some terminals'],
  [/^AT\+CTSP=(\d),2,20$/, ([profile]) => `routes statuses ${routeText(profile)}`],
  [/^AT\+CTSP=(\d),3,(\d+)$/, ([profile, id]) => `routes protocol ${protocolText(Number(id))} ${routeText(profile)}`],
  [/^AT\+CTSDS=(\d+)/, ([service]) => `selects ${serviceText(Number(service))} for what is sent next`],
  [/^AT\+CMGS=\?$/, () => 'asks for the length of the longest SDS'],
  [/^AT\+CNUMF\?$/, () => "asks for the terminal's identities"],
  [/^AT\+CREG\?$/, () => 'asks whether the terminal is registered'],
  [/^AT\+CTOM\?$/, () => 'asks for the operating mode'],
];

const routeText = (profile?: string): string =>
  ["to the terminal's screen", 'to the cable', 'to both screen and cable'][Number(profile)] ?? 'elsewhere';

const serviceText = (service: number): string =>
  service === SERVICE.status ? 'status' : service === SERVICE.type4 ? 'SDS type 4' : `service ${service}`;

const protocolText = (id: number): string => `${id} (${PROTOCOL_NAMES.get(id) ?? 'unknown'})`;

function textRows({ protocol, coding, text, appendedIdentity }: Extract<Pdu, { text: string }>): Rows {
  return {
    Protocol: protocolText(protocol),
    Coding: codingName(coding),
    Text: `"${text}"`,
    'Appended identity': appendedIdentity,
  };
}

function transferRows(pdu: Transfer): Rows {
  const { timestamp: time, part, storeForward } = pdu;
  return {
    Type: 'SDS-TRANSFER',
    Reference: pdu.reference,
    'Reports asked': ['none', 'received', 'consumed', 'received and consumed'][pdu.reportRequest],
    'Store and forward': storeForward && `validity ${storeForward.validity}, address ${storeForward.address || 'none'}`,
    Timestamp: time && `month ${time.month}, day ${time.day}, ${time.hour}:${String(time.minute).padStart(2, '0')}`,
    Part: part && `${part.number} of ${part.total}, in set ${part.reference}`,
    ...textRows(pdu),
  };
}

function locationRows(report: LocationReport): Rows {
  const position = positionOf(report);
  const speed = kilometresPerHour(report);
  const errors = ['2 m', '20 m', '200 m', '2 km', '20 km', '200 km'].map((length) => `under ${length}`);
  return {
    Type: 'LIP short location report',
    Position: position ? `${position.latitude.toFixed(6)}, ${position.longitude.toFixed(6)}` : 'none (no fix)',
    Age: ['under 5 s', 'under 5 min', 'under 30 min', 'unknown'][report.age],
    Error: [...errors, 'over 200 km', 'unknown'][report.error],
    Speed: speed === undefined ? 'unknown' : `${speed} km/h, towards ${report.direction * 22.5} degrees`,
    [report.isUserData ? 'User data' : 'Reason']: report.reason,
  };
}

function rowsOf(pdu: Pdu): Rows {
  switch (pdu.type) {
    case 'transfer':
      return transferRows(pdu);
    case 'simple-text':
      return { Type: 'Text without SDS-TL', ...textRows(pdu) };
    case 'report':
    case 'ack':
    case 'short-report':
      return {
        Type: { report: 'SDS-REPORT', ack: 'SDS-ACK', 'short-report': 'SDS-SHORT REPORT' }[pdu.type],
        Reference: pdu.reference,
        'Delivery status': deliveryStatusText(pdu.status),
        Acknowledgement: pdu.type === 'report' && pdu.ackRequired ? 'required' : undefined,
      };
    case 'status': {
      const meaning = pdu.status === EMERGENCY_STATUS ? 'emergency' : `0x${pdu.status.toString(16).padStart(4, '0')}`;
      return { Type: 'Pre-coded status', Status: `${pdu.status} (${meaning})` };
    }
    case 'location':
      return locationRows(pdu);
    case 'unsupported':
      throw new Unreadable(pdu.cause);
  }
}

/** Throws `Unreadable`. */
export function explainPdu(service: number, bits: Bits): string[] {
  const rows = Object.entries(rowsOf(decodePdu(service, bits))).filter(([, value]) => value !== undefined);
  const width = Math.max(...rows.map(([label]) => label.length));
  return rows.map(([label, value]) => `${label.padEnd(width)}  ${value}`);
}

function explainCommand(text: string): string {
  for (const [pattern, explain] of COMMANDS) {
    const match = pattern.exec(text.toUpperCase());
    if (match) return `${text}: ${explain(match.slice(1))}`;
  }
  return /^\+CMGS: ?\d+$/.test(text) ? `${text}: the terminal has the SDS` : `${text}: not used by the gateway`;
}

function explainLine(line: Line): string[] {
  switch (line.type) {
    case 'ok':
      return ['OK'];
    case 'error':
      return [errorText(line.code)];
    case 'sds': {
      const heading = `Received from ${line.from ?? 'an unnamed sender'} for ${line.to}, ${line.bits.length} bits`;
      return [heading, ...explainPdu(line.service, line.bits).map((row) => `  ${row}`)];
    }
    case 'sent': {
      const sds = line.reference === undefined ? 'The SDS' : `The SDS with reference ${line.reference}`;
      if (line.sdsStatus === SDS_STATUS.sent) return [`${sds} has left the terminal; that is no delivery report`];
      return [`${sds} ${line.sdsStatus === SDS_STATUS.failed ? 'was not sent' : `has status ${line.sdsStatus}`}`];
    }
    case 'limit':
      return [`The terminal takes up to ${line.maxBits} bits in an SDS`];
    case 'identity':
      return [line.isOwn ? `The terminal's ISSI is ${line.ssi}` : `The terminal knows the number ${line.ssi}`];
    case 'registration':
      return [`Registration: ${registrationText(line.state)}`];
    case 'mode':
      return [line.isDirect ? 'Direct mode' : 'Not direct mode'];
    case 'other':
      return [explainCommand(line.text)];
    case 'unreadable':
      throw new Unreadable(line.cause);
  }
}

/** A log may begin with other lines, or in the middle of one. */
export const isAtLog = (text: string): boolean =>
  !text.includes('SIP/2.0') &&
  /^(?:[ \t]|\\[rn])*(?:AT(?:\+C[A-Z]+[=?]|E[01]|Z?\r?$)|\+C[A-Z]+(?: ERROR)?:)/im.test(text.slice(0, 4096));

/** Both directions of a log. The data of an SDS may follow its header after a space, as on a command line. */
export function explainAtLog(log: string): Explanation {
  const text = log
    .replace(/\\[rn]|<CR>|<LF>/gi, '\n')
    .replaceAll(END_OF_DATA, '\n')
    .replace(/\\x1a|\\u001a|\^Z/gi, '\n')
    .replace(/^((?:\+CTSDSR:|AT\+CMGS=).*,\d+) +(?=[\da-f]+ *$)/gim, '$1\n');
  const texts = text.split(/[\r\n]+/).map((line) => line.trim());
  const reader = new LineReader();
  const { lines, faults }: Explanation = { lines: [], faults: [] };
  const add = (explain: () => string[]): void => {
    try {
      lines.push(...explain());
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      lines.push(`Cannot be read: ${error.message}`);
      faults.push(error.message);
    }
  };
  let selected: number | undefined;
  for (let index = 0; index < texts.length; index++) {
    const line = texts[index] ?? '';
    const [, service] = /^AT\+CTSDS=(\d+)/i.exec(line) ?? [];
    if (service) selected = Number(service);
    const [, to, length] = /^AT\+CMGS=(\d+),(\d+)$/i.exec(line) ?? [];
    if (to === undefined) for (const each of reader.push(`${line}\n`)) add(() => explainLine(each));
    else add(() => explainSend(to, Number(length), texts[++index] ?? '', selected));
  }
  if (/^\+CTSDSR/.test(texts.findLast(Boolean) ?? '') && faults.length === 0)
    add(() => explainLine({ type: 'unreadable', cause: '+CTSDSR is not followed by an SDS in hex' }));
  return { lines, faults };
}

function explainSend(to: string, length: number, hex: string, selected: number | undefined): string[] {
  if (!/^[\da-f]+$/i.test(hex)) throw new Unreadable('AT+CMGS is not followed by an SDS in hex');
  const service = selected ?? (length === 16 ? SERVICE.status : SERVICE.type4);
  return [`Send to ${to}, ${length} bits`, ...explainPdu(service, bitsFromHex(hex, length)).map((row) => `  ${row}`)];
}
