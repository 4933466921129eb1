/** Answers a SIP core's digest challenge (RFC 3261 22.4, RFC 8760). */
import { createHash } from 'node:crypto';
import type { SipResponse } from '../sip/message/message.js';
import { quote } from '../sip/message/uri.js';

export interface DigestInput {
  username: string;
  password: string;
  method: string;
  uri: string;
  cnonce: string;
}

const HEADERS = new Map([
  [401, { challenge: 'www-authenticate', answer: 'Authorization' }],
  [407, { challenge: 'proxy-authenticate', answer: 'Proxy-Authorization' }],
]);
const HASHES = new Map([
  ['MD5', 'md5'],
  ['SHA-256', 'sha256'],
]);
/** Each nonce is used once. */
const NONCE_COUNT = '00000001';

function paramsOf(challenge: string): Map<string, string> {
  const pairs = challenge.matchAll(/[\s,]([\w-]{1,32})\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))/g);
  return new Map(
    [...pairs].map(([, name = '', quoted, bare = '']) => [name.toLowerCase(), quoted?.replace(/\\(.)/g, '$1') ?? bare]),
  );
}

function credentialsFor(challenge: string, input: DigestInput): string | undefined {
  const { username, password, method, uri, cnonce } = input;
  const params = paramsOf(challenge);
  const [realm, nonce, opaque, qop] = ['realm', 'nonce', 'opaque', 'qop'].map((name) => params.get(name));
  const algorithm = params.get('algorithm')?.toUpperCase() ?? 'MD5';
  const hashName = HASHES.get(algorithm);
  if (!/^digest\s/i.test(challenge) || !hashName || realm === undefined || nonce === undefined) return undefined;
  if (qop !== undefined && !qop.split(',').some((each) => each.trim() === 'auth')) return undefined;

  const hash = (...pieces: string[]): string => createHash(hashName).update(pieces.join(':')).digest('hex');
  const protection = qop === undefined ? [] : [NONCE_COUNT, cnonce, 'auth'];
  const response = hash(hash(username, realm, password), nonce, ...protection, hash(method, uri));
  const quoted = { username, realm, nonce, uri, response, opaque, cnonce: qop && cnonce };
  const fields = Object.entries(quoted).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${quote(value)}`,
  );
  if (qop) fields.push('qop=auth', `nc=${NONCE_COUNT}`);
  return `Digest ${fields.join(', ')}, algorithm=${algorithm}`;
}

/** The header that answers the first challenge that can be met, if the response holds one. */
export function answerChallenge(
  { status, headers }: Pick<SipResponse, 'status' | 'headers'>,
  input: DigestInput,
): readonly [string, string] | undefined {
  const names = HEADERS.get(status);
  if (!names) return undefined;
  const credentials = headers.all(names.challenge).flatMap((challenge) => credentialsFor(challenge, input) ?? [])[0];
  return credentials === undefined ? undefined : [names.answer, credentials];
}
