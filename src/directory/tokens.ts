import { createHash, timingSafeEqual } from 'node:crypto';

/** Safe as a Map key: how long a look-up takes says nothing of the token behind the digest. */
export function digestOf(token: string): string {
  return createHash('sha256').update(token).digest('base64');
}

/** Compares in constant time. A token that is not set matches nothing. */
export function sameToken(a: string | undefined, b: string | undefined): boolean {
  return !!a && !!b && timingSafeEqual(Buffer.from(digestOf(a)), Buffer.from(digestOf(b)));
}
