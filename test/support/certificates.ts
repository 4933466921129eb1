// X.509 certificates (RFC 5280) for tests, written as DER by hand so that Node alone can make them.
import { generateKeyPairSync, randomBytes, sign, type KeyObject } from 'node:crypto';

export interface Credentials {
  key: Buffer;
  cert: Buffer;
}

function der(tag: number, ...contents: Buffer[]) {
  const content = Buffer.concat(contents);
  const { length } = content;
  const size = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), content]);
}

const hex = (text: string) => Buffer.from(text, 'hex');
const sequence = (...contents: Buffer[]) => der(0x30, ...contents);
const oid = (encoded: string) => der(0x06, hex(encoded));
const commonName = (name: string) => sequence(der(0x31, sequence(oid('550403'), der(0x0c, Buffer.from(name)))));

const ECDSA_WITH_SHA256 = sequence(oid('2a8648ce3d040302'));
const VERSION_3 = der(0xa0, der(0x02, hex('02')));
const ALWAYS_VALID = sequence(der(0x17, Buffer.from('000101000000Z')), der(0x18, Buffer.from('99991231235959Z')));
const IS_AUTHORITY = sequence(oid('551d13'), der(0x01, hex('ff')), der(0x04, sequence(der(0x01, hex('ff')))));
const LOOPBACK_ADDRESSES = [der(0x87, hex('7f000001')), der(0x87, hex('1'.padStart(32, '0')))];

const newKeys = () => generateKeyPairSync('ec', { namedCurve: 'P-256' });

function certificate(subject: string, publicKey: KeyObject, extension: Buffer, issuer: string, issuerKey: KeyObject) {
  const signed = sequence(
    VERSION_3,
    der(0x02, hex('01'), randomBytes(8)),
    ECDSA_WITH_SHA256,
    commonName(issuer),
    ALWAYS_VALID,
    commonName(subject),
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(extension)),
  );
  const whole = sequence(signed, ECDSA_WITH_SHA256, der(0x03, hex('00'), sign('sha256', signed, issuerKey)));
  const lines = whole.toString('base64').replace(/.{1,64}/g, '$&\n');
  return Buffer.from(`-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`);
}

/** A fresh authority. What it issues serves a server or a client; for `localhost`, at 127.0.0.1 and ::1 too. */
export function createAuthority(name = 'Test authority') {
  const own = newKeys();
  return {
    ca: certificate(name, own.publicKey, IS_AUTHORITY, name, own.privateKey),
    /** `sip:HOST` gives a certificate whose only name is that URI. */
    issue(host = 'localhost'): Credentials {
      const { publicKey, privateKey } = newKeys();
      const names = sequence(
        der(host.startsWith('sip:') ? 0x86 : 0x82, Buffer.from(host)),
        ...(host === 'localhost' ? LOOPBACK_ADDRESSES : []),
      );
      return {
        key: Buffer.from(privateKey.export({ type: 'pkcs8', format: 'pem' })),
        cert: certificate(host, publicKey, sequence(oid('551d11'), der(0x04, names)), name, own.privateKey),
      };
    },
  };
}
