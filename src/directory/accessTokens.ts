// Access tokens that an identity management server signed (TS 24.282 7.3.3).
import { createPublicKey } from 'node:crypto';
import type { JWTPayload, JWTVerifyOptions } from 'jose';
import { z } from 'zod';
import { decodeText } from '../codec/text.js';
import type { Clock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import type { Log } from '../platform/log.js';
import { errorListing } from '../settings/faults.js';
import { fileFault, readBounded } from '../settings/files.js';
import type { Settings } from '../settings/schema.js';
import { canonicalUri, isUri } from '../sip/message/uri.js';

const SCOPE = '3gpp:mc:data_service';
const MAX_KEYS_OCTETS = 2 ** 20;
const MAX_TOKEN_LENGTH = 16_384;
/** The issuer's clock may run ahead of ours. */
const SKEW_SECONDS = 30;

export interface Authenticated {
  userId: string;
  /** Milliseconds since 1970. */
  expiresAt?: number;
}

export type VerifyAccessToken = (token: string) => Promise<Authenticated | undefined>;

const keySet = z.object({ keys: z.array(z.looseObject({ kty: z.string().optional() })).min(1) });

/** RFC 7517 5: a key that cannot be used is skipped, since an issuer may publish a new type beside the old. */
function readKeySet(text: string, log: Log): z.output<typeof keySet> {
  let set;
  try {
    set = keySet.parse(JSON.parse(text));
  } catch {
    throw new Error('is not a JSON Web Key Set: save the {"keys": [...]} document that the issuer publishes');
  }
  const keys = set.keys.filter((key, at) => {
    if ('d' in key || 'k' in key) throw new Error(`keys[${at}] is a secret key: give the issuer's public keys only`);
    try {
      createPublicKey({ key, format: 'jwk' });
      return true;
    } catch {
      log.warn({ key: at }, 'a key in authorisation.jwt.keys is skipped: it is not a whole RSA, EC or OKP public key');
      return false;
    }
  });
  if (keys.length > 0) return { keys };
  throw new Error(
    "keys[0] is not a whole RSA, EC or OKP public key, nor is any other: save the issuer's document again",
  );
}

function bearerOf({ mcdata_id: id, scope, exp = 0 }: JWTPayload, now: number): Authenticated {
  const scopes: unknown[] = typeof scope === 'string' ? scope.split(' ') : [scope].flat();
  if (!scopes.includes(SCOPE)) throw new Error(`the scope lacks ${SCOPE}`);
  if (typeof id !== 'string' || !isUri(id)) throw new Error('the mcdata_id claim is missing or is not a URI');
  if (exp * 1000 <= now) throw new Error('the token has expired');
  return { userId: canonicalUri(id), expiresAt: Math.floor(exp * 1000) };
}

export async function loadAccessTokenVerifier(
  { keys: file, issuer, audience }: NonNullable<Settings['authorisation']['jwt']>,
  { clock, log }: { clock: Clock; log: Log },
): Promise<VerifyAccessToken> {
  const { createLocalJWKSet, errors, jwtVerify } = await import('jose');
  const keys = await readBounded(file, MAX_KEYS_OCTETS)
    .then((bytes) => createLocalJWKSet(readKeySet(decodeText(bytes), log)))
    .catch((error: unknown) => {
      throw errorListing([`${fileFault(file, error)} (authorisation.jwt.keys)`]);
    });

  async function claimsOf(token: string, options: JWTVerifyOptions): Promise<JWTPayload> {
    try {
      return (await jwtVerify(token, keys, options)).payload;
    } catch (error) {
      if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
      // A token that names no key, while the issuer is changing keys.
      for await (const key of error) {
        const verified = await jwtVerify(token, key, options).catch(() => undefined);
        if (verified) return verified.payload;
      }
      throw error;
    }
  }

  return async (token) => {
    if (token.length > MAX_TOKEN_LENGTH || token.split('.').length !== 3) return undefined;
    const options = { issuer, audience, requiredClaims: ['exp'], clockTolerance: SKEW_SECONDS };
    try {
      return bearerOf(await claimsOf(token, { ...options, currentDate: new Date(clock.now()) }), clock.now());
    } catch (error) {
      log.info({ reason: messageOf(error).slice(0, 200) }, 'access token refused');
      return undefined;
    }
  };
}
