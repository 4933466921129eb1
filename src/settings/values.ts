// The kinds of value that settings take. YAML and the environment give text; a program may give numbers and booleans.
// A message never repeats a value that could be a secret.
import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { z } from 'zod';
import { UserError } from '../platform/errors.js';
import { parseHop, parseListener } from '../sip/transport/hop.js';
import { isName, trustedSources } from '../sip/transport/trust.js';
import { canonicalUri, isUri } from '../sip/message/uri.js';

const MAX_LIST = 200_000;
const MAX_TEXT = 4096;

const DAY_MS = 86_400_000;
const MILLISECONDS = units([
  [1, 'ms msec millisecond milliseconds'],
  [1000, 's sec secs second seconds'],
  [60_000, 'm min mins minute minutes'],
  [3_600_000, 'h hr hrs hour hours'],
  [DAY_MS, 'd day days'],
  [7 * DAY_MS, 'w week weeks'],
]);
const OCTETS = units([
  [1, 'b byte bytes octet octets'],
  [1e3, 'kb'],
  [1e6, 'mb'],
  [1e9, 'gb'],
  [1e12, 'tb'],
  [2 ** 10, 'kib'],
  [2 ** 20, 'mib'],
  [2 ** 30, 'gib'],
  [2 ** 40, 'tib'],
]);

function units(table: [factor: number, names: string][]): Map<string, number> {
  return new Map(table.flatMap(([factor, names]) => names.split(' ').map((name) => [name, factor] as const)));
}

/** One value. `read` gives undefined, or throws a UserError that says more, when the text is not what is `expected`. */
export function scalar<Out, In = string>(
  expected: string,
  read: (text: string, given: In) => Out | undefined,
): z.ZodType<Out, In> {
  return z.transform((given: In, context): Out => {
    const refuse = (message: string): never => {
      context.issues.push({ code: 'custom', message, input: given });
      return z.NEVER;
    };
    if (given === undefined) return refuse(`is missing: give ${expected}`);
    if (given === null || given === '') return refuse(`has no value: give ${expected}`);
    if (typeof given === 'object') return refuse(`must be ${expected}, not a list or a section`);
    const text = String(given).trim();
    if (text.length > MAX_TEXT) return refuse(`is longer than ${MAX_TEXT} characters: give ${expected}`);
    try {
      return read(text, given) ?? refuse(`must be ${expected}`);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      return refuse(`is not valid: ${error.message}`);
    }
  });
}

/**
 * For parsers whose errors quote the value: YAML folds a badly indented next line into it, and that may hold a token.
 */
function word<Out>(expected: string, read: (text: string) => Out | undefined): z.ZodType<Out, string> {
  return scalar(expected, (text) => (/\s/.test(text) ? undefined : read(text)));
}

function quantity(text: string, factors: Map<string, number>): number | undefined {
  const [, digits, unit] = /^(\d+(?:\.\d+)?) *([a-z]+)$/.exec(text.toLowerCase()) ?? [];
  const factor = factors.get(unit ?? '');
  return factor === undefined ? undefined : Math.round(Number(digits) * factor);
}

function whole(value: number | undefined, least: number, most = Number.MAX_SAFE_INTEGER): number | undefined {
  return value !== undefined && Number.isInteger(value) && value >= least && value <= most ? value : undefined;
}

function truth(text: string): boolean | undefined {
  if (/^(true|yes|on)$/i.test(text)) return true;
  return /^(false|no|off)$/i.test(text) ? false : undefined;
}

function webAddress(text: string): string | undefined {
  if (!/^https?:\/\/[^\s?#]+$/i.test(text) || !URL.canParse(text)) return undefined;
  const url = new URL(text);
  if (url.username || url.password) throw new UserError('take the user name and password out of the URL');
  return url.href.replace(/\/$/, '');
}

function isHostName(text: string): boolean {
  return text.split('.').every((label) => /^[a-z0-9_-]{1,63}$/i.test(label));
}

function isHost(text: string): boolean {
  return text.startsWith('[') && text.endsWith(']') ? isIP(text.slice(1, -1)) === 6 : isHostName(text);
}

function absolute(text: string, baseFolder: string): string | undefined {
  if (/\p{Cc}/u.test(text)) return undefined;
  return text.startsWith('~/') ? resolve(homedir(), text.slice(2)) : resolve(baseFolder, text);
}

export const isPostgresUrl = (store: string): boolean => /^postgres(ql)?:\/\//i.test(store);

export const text = scalar('text', (value) => value);

export const flag = scalar<boolean, boolean | string>('true or false', truth);

export const statusId = scalar<number, number | string>('a whole number from 0 to 65535', (value) =>
  /^\d{1,5}$/.test(value) && Number(value) <= 0xffff ? Number(value) : undefined,
);

export const count = scalar<number, number | string>('a whole number, 1 or more', (value) =>
  /^\d+$/.test(value) ? whole(Number(value), 1) : undefined,
);

/** A bare number in a file could be seconds or milliseconds, so only a program may leave the unit out. */
export const duration = (least = 1): z.ZodType<number, number | string> =>
  scalar<number, number | string>(
    `a time with its unit, from ${least}ms to 3650d, such as 500ms, 5s, 10m, 24h or 7d`,
    (value, given) => whole(typeof given === 'number' ? given : quantity(value, MILLISECONDS), least, 3650 * DAY_MS),
  );

export const size = scalar<number, number | string>(
  'a size of 1 octet or more, such as 1000, 32 KiB, 5 MB or 2 GiB',
  (value) => whole(/^\d+$/.test(value) ? Number(value) : quantity(value, OCTETS), 1),
);

export const oneOf = <const Choice extends string>(...choices: Choice[]): z.ZodType<Choice, Choice> =>
  scalar<Choice, Choice>(`one of: ${choices.join(', ')}`, (value) =>
    choices.find((choice) => choice === value.toLowerCase()),
  );

export const token = scalar('a token of ASCII letters, digits and punctuation, with no space', (value) =>
  /^[\x21-\x7e]+$/.test(value) ? value : undefined,
);

export const domain = word('a host name such as mcdata.example', (value) =>
  isHost(value) ? value.toLowerCase() : undefined,
);

export const uri = word('a URI with its scheme, such as sip:ana@mcdata.example', (value) =>
  isUri(value) && !/^sips?:\/\//i.test(value) ? canonicalUri(value) : undefined,
);

export const hop = word('a next hop such as sip:127.0.0.1:5080;transport=udp', (value) => {
  const parsed = parseHop(value);
  // SIP ignores a parameter that it does not know, but here ";transprot=tls" would send in the clear.
  const others = value.replace(/^.*@/, '').match(/;(?!transport=|lr(?:[=;]|$)|$)[^;]*/gi) ?? [];
  if (others.some((param) => !parsed.looseRouter || /[;=](?:udp|tcp|tls)$/i.test(param))) {
    throw new UserError('its parameters can be ;transport= and ;lr, and with ;lr those of the proxy, such as ;orig');
  }
  return parsed;
});

export const listener = word('a transport, an address and a port, such as udp:127.0.0.1:5060', parseListener);

export const streamListener = word('tcp or tls, an address and a port, such as tcp:127.0.0.1:2855', (value) =>
  /^(?:tcp|tls):.*:\d+$/i.test(value) ? parseListener(value) : undefined,
);

export const domainOrAddress = word('a host name or an address, without a port', (value) =>
  isIP(value) || /^\w[\w.-]*$/.test(value) ? value : undefined,
);

export const source = word('an address or a range, such as 192.0.2.7 or 192.0.2.0/24', (value) => {
  trustedSources([value]);
  return value;
});

export const certificateName = word("a certificate's name, such as core.mcdata.example", (value) =>
  isName(value) && isHostName(value) ? value.toLowerCase() : undefined,
);

export const sourceOrName = word("an address, a range or a certificate's name, such as 192.0.2.0/24", (value) => {
  if (isName(value)) return isHostName(value) ? value.toLowerCase() : undefined;
  trustedSources([value]);
  return value;
});

export const hostAndPort = word('an address and a port, such as 127.0.0.1:8080 or "[::1]:8080"', (value) => {
  const [, host = '', digits] = /^(.+):(\d+)$/.exec(value) ?? [];
  const port = whole(Number(digits), 0, 65_535);
  return isHost(host) && port !== undefined ? { host: host.replace(/[[\]]/g, '').toLowerCase(), port } : undefined;
});

export const advertisedHost = word('a host, with or without a port, such as sip.mcdata.example:5060', (value) => {
  const [, host = '', port = '1'] = /^(.+?)(?::(\d+))?$/.exec(value) ?? [];
  return isHost(host) && whole(Number(port), 1, 65_535) ? value.toLowerCase() : undefined;
});

export const httpUrl = word('an http:// or https:// URL with no query', webAddress);

export const inspectorUrl = scalar<string | false, boolean | string>(
  'false, true, or the http:// or https:// URL of an inspector',
  (value) => {
    const wanted = truth(value);
    return wanted === undefined ? webAddress(value) : wanted && 'https://stately.ai/inspect';
  },
);

export const path = (baseFolder: string): z.ZodType<string, string> =>
  scalar('a path', (value) => absolute(value, baseFolder));

export const folderOrPostgres = (baseFolder: string): z.ZodType<string, string> =>
  scalar('a folder, or a URL such as postgres://user:password@host/database', (value) => {
    if (isPostgresUrl(value)) return value.replace(/^\w+/, (scheme) => scheme.toLowerCase());
    if (/^(?:file:)?:memory:/i.test(value)) {
      throw new UserError(
        'a store is always on disk, so that it forgets nothing; for a trial, name a temporary folder',
      );
    }
    return /^postgres(ql)?:|:\/\//i.test(value) ? undefined : absolute(value, baseFolder);
  });

/** A single item counts as a list of one, and a key whose items are all commented out as an empty list. */
export function list<Out, In>(
  item: z.ZodType<Out, In>,
  least = 0,
  most = MAX_LIST,
): z.ZodType<Out[], readonly In[] | In> {
  return z.preprocess(
    (given: readonly In[] | In): unknown => (Array.isArray(given) ? given : given === null ? [] : [given]),
    z.array(item).min(least, 'is empty: give at least one').max(most, `has more than ${most} entries`),
  );
}

type Section<Shape extends z.ZodRawShape> = z.ZodObject<Shape, z.core.$strict>;

/** A section whose keys are all commented out counts as empty. */
export function section<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodType<z.output<Section<Shape>>, z.input<Section<Shape>>> {
  const error = `must hold "key: value" lines; its keys are ${Object.keys(shape).join(', ')}`;
  return z.preprocess((given: z.input<Section<Shape>>): unknown => given ?? {}, z.strictObject(shape, { error }));
}
