import { generateKeyPairSync, sign } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { scratchFolder } from '../settings/folder.js';
import { VirtualClock } from '../support/virtualClock.js';
import { ANA, directoryOf } from './site.js';

const folder = scratchFolder();
const newKeys = () => generateKeyPairSync('ec', { namedCurve: 'P-256' });
const [older, current, stranger] = [newKeys(), newKeys(), newKeys()];
const NOW = new VirtualClock().now() / 1000;

const claims = {
  iss: 'https://idms.example',
  aud: 'mcdata',
  mcdata_id: 'sip:ana@MCDATA.example',
  scope: 'openid 3gpp:mc:data_service',
  exp: NOW + 60,
};

function jwt(changes = {}, key = current.privateKey, alg = 'ES256') {
  const signed = [{ alg }, { ...claims, ...changes }]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  const signature = sign('sha256', Buffer.from(signed), { key, dsaEncoding: 'ieee-p1363' }).toString('base64url');
  return `${signed}.${alg === 'none' ? '' : signature}`;
}

function load(keys: unknown = [older, current].map(({ publicKey }) => publicKey.export({ format: 'jwk' }))) {
  folder.write('keys.json', `\ufeff${JSON.stringify({ keys })}`);
  return directoryOf(
    { authorisation: { jwt: { keys: 'keys.json', issuer: claims.iss, audience: 'mcdata' } } },
    folder.path,
  );
}

describe('a signed access token', () => {
  it.each([
    ['the current key', jwt()],
    ['an older key of the set', jwt({}, older.privateKey)],
    ['a list for its scope', jwt({ scope: ['3gpp:mc:data_service'] })],
    ['an issuer whose clock is a little ahead', jwt({ nbf: NOW + 5 })],
  ])('names its user with %s', async (_, token) => {
    expect(await (await load()).authenticate(token)).toEqual({ userId: ANA, expiresAt: claims.exp * 1000 });
  });

  it.each([
    ['another key', jwt({}, stranger.privateKey)],
    ['no signature', jwt({}, current.privateKey, 'none')],
    ['a symmetric algorithm', jwt({}, current.privateKey, 'HS256')],
    ['its time over', jwt({ exp: NOW })],
    ['no expiry', jwt({ exp: undefined })],
    ['its time to come', jwt({ nbf: NOW + 45 })],
    ['another issuer', jwt({ iss: 'https://other.example' })],
    ['another audience', jwt({ aud: 'mcptt' })],
    ['another scope', jwt({ scope: '3gpp:mc:data_service_x' })],
    ['no MCData ID', jwt({ mcdata_id: undefined })],
    ['a size over the limit', jwt({ padding: 'x'.repeat(16_384) })],
  ])('is refused with %s', async (_, token) => {
    expect(await (await load()).authenticate(token)).toBeUndefined();
  });
});

it('skips the keys that it cannot use', async () => {
  const unknown = [{ kty: 'AKP', alg: 'ML-DSA-44', pub: 'AA' }, { kty: 'EC', crv: 'BP-256', x: 'AA', y: 'AA' }, {}];
  const directory = await load([...unknown, current.publicKey.export({ format: 'jwk' })]);
  expect(await directory.authenticate(jwt())).toMatchObject({ userId: ANA });
});

it.each([
  ['is not a JSON Web Key Set', []],
  ['keys[0] is a secret key', [current.privateKey.export({ format: 'jwk' })]],
  ['keys[0] is not a whole', [{ kty: 'RSA' }]],
])('a key file is refused when it "%s"', async (fault, keys) => {
  await expect(load(keys)).rejects.toThrow(`keys.json: ${fault}`);
});
