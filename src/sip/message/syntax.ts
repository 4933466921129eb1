// The pieces of RFC 3261 section 25 that many headers share. Each reads its input once.

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const LESS_THAN = 0x3c;
const GREATER_THAN = 0x3e;
const TOKEN = /^[\w.!%*+`'~-]+$/;
// eslint-disable-next-line no-control-regex -- these are what must never reach a header
const CONTROLS = /[\x00-\x08\x0a-\x1f\x7f]/g;

export function isToken(text: string): boolean {
  return TOKEN.test(text);
}

/** Text that cannot end the header line that it is written in. */
export function oneLine(text: string): string {
  return text.replace(CONTROLS, ' ');
}

/** The index of the quote that closes the one at `open`, or the length of the text if none does. */
export function closingQuote(text: string, open: number): number {
  for (let at = open + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) return at;
    if (code === BACKSLASH) at++;
  }
  return text.length;
}

/** The trimmed pieces between separators that stand outside quotes and angle brackets. */
export function splitOutsideQuotes(text: string, separator: ',' | ';'): string[] {
  const separatorCode = separator.charCodeAt(0);
  const pieces: string[] = [];
  let start = 0;
  let inBrackets = false;
  for (let at = text.includes(separator) ? 0 : text.length; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (inBrackets) inBrackets = code !== GREATER_THAN;
    else if (code === LESS_THAN) inBrackets = true;
    else if (code === QUOTE) at = closingQuote(text, at);
    else if (code === separatorCode) {
      pieces.push(text.slice(start, at).trim());
      start = at + 1;
    }
  }
  pieces.push(text.slice(start).trim());
  return pieces;
}

/** Reads `;name=value;flag`. Names come in lower case, values unquoted, a flag as ''. The first of a name wins. */
export function parseParams(text: string): Map<string, string> {
  const params = new Map<string, string>();
  if (text === '') return params;
  for (const param of splitOutsideQuotes(text, ';')) {
    if (param === '') continue;
    const equals = param.indexOf('=');
    const name = (equals < 0 ? param : param.slice(0, equals).trimEnd()).toLowerCase();
    if (!params.has(name)) params.set(name, equals < 0 ? '' : unquote(param.slice(equals + 1).trimStart()));
  }
  return params;
}

function unquote(text: string): string {
  if (!text.startsWith('"')) return text;
  return text.slice(1, closingQuote(text, 0)).replace(/\\(.)/gs, '$1');
}
