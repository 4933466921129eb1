import { createPrivateKey, X509Certificate } from 'node:crypto';
import { errorListing } from './faults.js';
import { fileFault, readBoundedSync } from './files.js';
import type { Settings } from './schema.js';

const MAX_PEM_OCTETS = 4 * 2 ** 20;

/** Throws a UserError unless every TLS file can be read and each key belongs to its certificate. */
export function checkCertificates(settings: Settings): void {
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
