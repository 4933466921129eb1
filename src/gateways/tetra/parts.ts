/** Divides a text among as many SDS as it needs. */
import { codingFor, encodeText } from './codings.js';
import { PROTOCOL, type Transfer } from './pdu.js';

/** Protocol identifier, SDS-TL header and coding. */
const HEADER_OCTETS = 4;
const USER_DATA_HEADER_OCTETS = 6;
/** The count is one octet. */
const MOST_PARTS = 255;

export interface PartLimits {
  /** Of a whole SDS. */
  maxOctets: number;
  /** `concatenated` parts are joined by the radio. `numbered` ones are plain texts that begin like "(1/3) ". */
  longText: 'concatenated' | 'numbered';
}

/** Radios show control characters as boxes. A text that ended like an appended identity would lose that ending. */
function withoutControls(text: string): string {
  return text.replace(/(?![\r\n])\p{Cc}/gu, ' ').replace(/\r\r(?=\d{16})/g, '\r\n');
}

/** No character is divided, unless it is too long for a part by itself. */
function divide(text: string, units: number): string[] {
  const parts: string[] = [];
  let part = '';
  for (const { segment } of new Intl.Segmenter().segment(text))
    for (const piece of segment.length > units ? segment : [segment]) {
      if (part.length + piece.length > units) {
        parts.push(part);
        part = '';
      }
      part += piece;
    }
  return [...parts, part];
}

function textsOf(text: string, { maxOctets, longText }: PartLimits): string[] | undefined {
  const unitOctets = encodeText(codingFor(text), ' ').length;
  const units = (overhead: number): number => Math.floor((maxOctets - HEADER_OCTETS - overhead) / unitOctets);
  if (text.length <= units(0)) return [text];
  if (text.length > units(0) * MOST_PARTS) return undefined;
  if (longText === 'concatenated') {
    const parts = divide(text, units(USER_DATA_HEADER_OCTETS));
    return parts.length > MOST_PARTS ? undefined : parts;
  }
  for (const most of [9, 99, MOST_PARTS]) {
    const parts = divide(text, units(0) - `(${most}/${most}) `.length);
    if (parts.length <= most) return parts.map((part, index) => `(${index + 1}/${parts.length}) ${part}`);
  }
  return undefined;
}

/**
 * The SDS that carry a text, as yet without references or a request for reports. `set` tells the parts of one text from
 * those of the next. Undefined if it would take more than 255.
 */
export function transfersOf(given: string, limits: PartLimits, set: number, isUrgent = false): Transfer[] | undefined {
  const whole = withoutControls(given);
  const coding = codingFor(whole);
  // An immediate text cannot have a user data header.
  const longText = isUrgent ? 'numbered' : limits.longText;
  return textsOf(whole, { ...limits, longText })?.map((text, index, { length: total }) => {
    const isJoined = total > 1 && longText === 'concatenated';
    const part = isJoined ? { reference: set, total, number: index + 1 } : undefined;
    const plain = isUrgent ? PROTOCOL.immediateText : PROTOCOL.text;
    const protocol = isJoined ? PROTOCOL.textWithHeader : plain;
    return { type: 'transfer', protocol, reportRequest: 0, serviceSelection: 1, reference: 0, coding, part, text };
  });
}
