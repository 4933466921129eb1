// Telephone numbers in URIs (RFC 3966; RFC 3261 19.1.6).
import { parseParams } from './syntax.js';

const TEL_URI = /^tel:([^;]+)(.*)$/i;
/** The number, its parameters, and the host. */
const PHONE_USER = /^sips?:([^;@]+)([^@]*)@([^:;]+)[^@]*;user=phone(?:;|$)/i;
const NUMBER = /^(?:\+\d+|[a-f*#]*\d[\da-f*#]*)$/;
const VISUAL_SEPARATORS = /[-.()]/g;

const unescaped = (text: string): string =>
  text.replace(/%([2-7][\da-f])/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))).toLowerCase();

const digitsOf = (text: string): string => unescaped(text).replace(VISUAL_SEPARATORS, '');

/**
 * The plain `tel:` URI that every spelling of a number shares, or nothing if the URI holds no number. Only an extension,
 * a subaddress and a local number's context tell two apart: a core adds other parameters, such as `cpc`, as it likes.
 */
export function telephoneNumber(uri: string): string | undefined {
  const [, digits, rest = '', host] = TEL_URI.exec(uri) ?? (uri.includes(';') ? PHONE_USER.exec(uri) : null) ?? [];
  const number = digits === undefined ? '' : digitsOf(digits);
  if (!NUMBER.test(number)) return undefined;
  const params = parseParams(rest);
  const context = number.startsWith('+') ? '' : unescaped(params.get('phone-context') ?? host ?? '');
  const significant = {
    ext: digitsOf(params.get('ext') ?? ''),
    isub: params.get('isub')?.toLowerCase(),
    'phone-context': context.startsWith('+') ? digitsOf(context) : context,
  };
  return Object.entries(significant).reduce(
    (plain, [name, value]) => (value ? `${plain};${name}=${value}` : plain),
    `tel:${number}`,
  );
}

export const isSameIdentity = (one: string, other: string): boolean =>
  one === other || (telephoneNumber(one) ?? one) === telephoneNumber(other);
