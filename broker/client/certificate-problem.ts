/** The cure for a refused certificate depends on whose it is, and on where the user would set another. */
import type { X509Certificate } from 'node:crypto';
import { fingerprintOfDer } from '../fingerprint.js';
import { about, type Problem } from './problem.js';
import { type Endpoint, hasHubPin, settingOf } from './target.js';

const CURES: Record<string, string> = {
  CERT_HAS_EXPIRED: "check this machine's clock, or renew the certificate",
  CERT_NOT_YET_VALID: "check this machine's clock",
  ERR_TLS_CERT_ALTNAME_INVALID: 'use a host name that the certificate lists',
};

/** Anyone can take this name, so it only chooses the wording. */
const isOfHub = ({ subject }: X509Certificate): boolean => subject === 'CN=ODIN broker';

/** Whoever sits on the line chooses what is seen here, so the user is sent to the broker's own machine. */
function pinning(endpoint: Endpoint, certificate: X509Certificate): string {
  const setting = settingOf(endpoint, 'fingerprint');
  const seen = fingerprintOfDer(certificate.raw);
  return isOfHub(certificate)
    ? `give ${setting} what "odin broker --print fingerprint" prints on the hub, which should be ${seen}`
    : `give ${setting} the value ${seen}, once "openssl x509 -noout -fingerprint -sha256" ` +
        `shows ${certificate.fingerprint256} for the broker's own certificate file`;
}

export function untrusted(endpoint: Endpoint, certificate: X509Certificate, code: string): Problem {
  let cure = pinning(endpoint, certificate);
  if (!isOfHub(certificate)) {
    cure = `${CURES[code] ?? `give ${settingOf(endpoint, 'ca')} the authority that signed it`}; or ${cure}`;
  } else if (endpoint.isWebSocket) cure = "it is a hub's own, and that port takes mqtts://";
  return about(endpoint, 'certificate', `shows a certificate that is not trusted (${code}): ${cure}`);
}

function cureOfPin(endpoint: Endpoint, certificate: X509Certificate): string {
  if (hasHubPin(endpoint)) {
    return isOfHub(certificate)
      ? 'check the address; if the broker has a new certificate, ask for a new invitation'
      : "it is no hub's, so a proxy may be ending TLS there. Have it pass TLS through, or lead it to the hub's " +
          "listen.webSocketPort and give its wss:// address as this machine's broker.url and the hub's broker.publicUrl";
  }
  const ifProxy = `if a proxy ends TLS there, leave out ${settingOf(endpoint, 'fingerprint')} and use wss://; `;
  const ifRenewed = `if the broker has a new certificate, ${pinning(endpoint, certificate)}`;
  return `check the address; ${isOfHub(certificate) ? '' : ifProxy}${ifRenewed}`;
}

export function wrongPin(endpoint: Endpoint, certificate: X509Certificate): Problem {
  const cure = cureOfPin(endpoint, certificate);
  return about(endpoint, 'certificate', `shows a certificate other than the pinned one: ${cure}`);
}
