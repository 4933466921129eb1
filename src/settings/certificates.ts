import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { messageOf } from '../platform/errors.js';
import { errorListing } from './faults.js';
import { fileFault, readBoundedSync } from './files.js';
import type { Settings } from './schema.js';

const MAX_PEM_OCTETS = 4 * 2 ** 20;

export interface Pems {
  key: Buffer;
  cert: Buffer;
  ca?: Buffer;
}

function checkCertificates(settings: Settings): void {
  const faults: string[] = [];

  function read<Value>(setting: string, file: string, what: string, parse: (pem: Buffer) => Value): Value | undefined {
    let pem: Buffer | undefined;
    try {
      pem = readBoundedSync(file, MAX_PEM_OCTETS);
      if (!pem.includes('-----BEGIN ')) throw new Error('not PEM');
      return parse(pem);
    } catch (error) {
      faults.push(`${pem ? `${file}: is not ${what} in PEM form` : fileFault(file, error)} (${setting})`);
      return undefined;
    }
  }
  const certificateAt = (setting: string, file: string): X509Certificate | undefined =>
    read(setting, file, 'a certificate', (pem) => new X509Certificate(pem));

  for (const section of ['sip', 'http'] as const) {
    const { tls } = settings[section];
    if (!tls) continue;
    const key = read(`${section}.tls.key`, tls.key, 'a private key without a passphrase', createPrivateKey);
    const certificate = certificateAt(`${section}.tls.cert`, tls.cert);
    if (key && certificate?.checkPrivateKey(key) === false) {
      faults.push(`${tls.key}: is not the key of the first certificate in ${tls.cert} (${section}.tls.key)`);
    }
  }
  if (settings.sip.tls?.ca) certificateAt('sip.tls.ca', settings.sip.tls.ca);
  if (faults.length > 0) throw errorListing(faults);
}

function pemsOf(setting: string, files: { key: string; cert: string; ca?: string } | undefined): Pems | undefined {
  if (!files) return undefined;
  try {
    const { key, cert, ca } = files;
    const pems = { key: readFileSync(key), cert: readFileSync(cert), ca: ca ? readFileSync(ca) : undefined };
    createSecureContext(pems);
    return pems;
  } catch (error) {
    throw errorListing([`${files.cert}: cannot be used for TLS: ${messageOf(error)} (${setting})`]);
  }
}

/** Throws a UserError unless every TLS file can be read and used, and each key belongs to its certificate. */
export function readCertificates(settings: Settings): { sip?: Pems; http?: Pems } {
  checkCertificates(settings);
  return { sip: pemsOf('sip.tls', settings.sip.tls), http: pemsOf('http.tls', settings.http.tls) };
}
