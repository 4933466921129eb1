// The text of the Metadata element (TS 24.282 15.2.17), whose file selector is that of RFC 5547.

export interface FileMetadata {
  name?: string;
  /** Octets. */
  size?: number;
  /** A media type. */
  type?: string;
  /** The algorithm, then hex pairs: `sha-1:72:24:5F:...`. */
  hash?: string;
  description?: string;
  /** When the file stops being available, in milliseconds since 1970. */
  availableUntil?: number;
}

/**
 * Peers differ on order and separators, and some leave out `file-selector:`, so this looks for keywords outside
 * quotes. Metadata only advises: a value that cannot be read is left out, and nothing is thrown.
 */
export function readMetadata(text: string): FileMetadata {
  const values = valuesByKeyword(text);
  const found: FileMetadata = {
    name: readName(values.get('name') ?? ''),
    size: readSize(values.get('size') ?? ''),
    type: /^"?([\w!#$&^.+-]+\/[\w!#$&^.+-]+(?:;[\w-]+=(?:"[^"]*"|[^\s";]+))*)/.exec(values.get('type') ?? '')?.[1],
    hash: /^[\w-]+(?::[\da-f]+)+/i.exec(values.get('hash') ?? '')?.[0],
    description: values.get('file-description') || undefined,
    availableUntil: readDate(values.get('file-availability') ?? ''),
  };
  return Object.fromEntries(Object.entries(found).filter(([, value]) => value !== undefined));
}

export function writeMetadata({ name, size, type, hash, description, availableUntil }: FileMetadata): string {
  const selectors: string[] = [];
  if (name !== undefined) selectors.push(`name:"${name.replace(/["%\r\n\0]/g, encodeURIComponent)}"`);
  if (size !== undefined) selectors.push(`size:${size}`);
  if (type !== undefined) selectors.push(`type:${type.replace(/[\s":]/g, '')}`);
  if (hash !== undefined) selectors.push(`hash:${hash.replace(/[^\w:-]/g, '')}`);

  const lines = selectors.length > 0 ? [`file-selector:${selectors.join(' ')}`] : [];
  if (availableUntil !== undefined) {
    lines.push(`file-availability:${new Date(availableUntil).toUTCString().replace('GMT', '+0000')}`);
  }
  if (description !== undefined) lines.push(`file-description:${description.replace(/[\r\n]+/g, ' ')}`);
  return lines.join('\r\n');
}

const ATTRIBUTE = 'file-(?:selector|date|availability|description)';
const QUOTE_OR_KEYWORD = new RegExp(`"[^"]*"|(${ATTRIBUTE}|(?<![\\w-])(?:name|size|type|hash)):`, 'gi');
const NEXT_ATTRIBUTE = new RegExp(`(?=${ATTRIBUTE}:)|$`, 'gi');

/** A value runs to the next keyword or the end of its line. Of a repeated keyword, the first counts. */
function valuesByKeyword(text: string): Map<string, string> {
  const values = new Map<string, string>();
  for (const line of text.split(/[\r\n]+/).map((each) => each.trim())) {
    const keywords = keywordsOf(line);
    keywords.forEach(({ keyword, end }, index) => {
      const value = line.slice(end, keywords[index + 1]?.start);
      if (!values.has(keyword)) values.set(keyword, value.trim());
    });
  }
  return values;
}

function keywordsOf(line: string): { keyword: string; start: number; end: number }[] {
  const keywords = [];
  QUOTE_OR_KEYWORD.lastIndex = 0;
  for (let match; (match = QUOTE_OR_KEYWORD.exec(line));) {
    const keyword = match[1]?.toLowerCase();
    if (keyword === undefined) continue;
    keywords.push({ keyword, start: match.index, end: QUOTE_OR_KEYWORD.lastIndex });
    if (keyword !== 'file-description') continue;
    // A description is free text: it has the rest of a line that it starts, and never holds a selector.
    if (match.index === 0) break;
    NEXT_ATTRIBUTE.lastIndex = QUOTE_OR_KEYWORD.lastIndex;
    QUOTE_OR_KEYWORD.lastIndex = NEXT_ATTRIBUTE.exec(line)?.index ?? line.length;
  }
  return keywords;
}

function readName(value: string): string | undefined {
  const name = /^"([^"]*)"/.exec(value)?.[1] ?? value;
  const decoded = name.replace(/(?:%[\da-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
  return decoded || undefined;
}

function readSize(value: string): number | undefined {
  const size = Number(/^"?(\d+)(?![\w.])/.exec(value)?.[1]);
  return Number.isSafeInteger(size) ? size : undefined;
}

// Date.parse alone would take "5" for a date, and a time without a zone for local time.
const RFC_5322_DATE =
  /^"?((?:[a-z]{3}, *)?\d\d? +[a-z]{3} +\d{4} +\d\d:\d\d(?::\d\d)? +(?:[+-]\d{4}|UTC?|GMT|Z|[ECMP][SD]T))/i;
const RFC_3339_DATE = /^"?(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d))/i;

function readDate(value: string): number | undefined {
  const time = Date.parse((RFC_5322_DATE.exec(value) ?? RFC_3339_DATE.exec(value))?.[1] ?? '');
  return Number.isNaN(time) ? undefined : time;
}
