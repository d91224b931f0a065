import { createHash, X509Certificate } from 'node:crypto';
import { Refusal } from '../input/refusal.js';

export function fingerprintOfDer(der: Uint8Array): string {
  return createHash('sha256').update(der).digest('base64url');
}

/** SHA-256 of the first certificate in the text, in base64url. */
export function fingerprintOf(certPem: string): string {
  try {
    return fingerprintOfDer(new X509Certificate(certPem).raw);
  } catch {
    throw new Refusal('the certificate cannot be read: give one in PEM form ("-----BEGIN CERTIFICATE-----")');
  }
}
