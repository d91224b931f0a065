import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { findProgram, freePort, launch } from './outside-broker.js';

const program = findProgram('nginx');

/** For `test.skipIf`. Under CI=true nothing is skipped, so a missing nginx fails. */
export const skipNginx = !program && process.env.CI !== 'true';
if (skipNginx) console.warn('nginx is not installed, so its tests are skipped: apt install nginx-light');

function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'odin-proxy-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A certificate for 127.0.0.1, which is its own authority. `ca` is its file. */
export function webCertificate() {
  const folder = scratch();
  const [keyFile, ca] = [join(folder, 'key.pem'), join(folder, 'authority.pem')];
  const flags =
    '-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', ['req', ...flags.split(' '), '-keyout', keyFile, '-out', ca], { stdio: 'pipe' });
  return { ca, keyFile, key: readFileSync(keyFile, 'utf8'), cert: readFileSync(ca, 'utf8') };
}

/** A real nginx on loopback, which ends TLS. It has the manual's `location`, and then any others. */
export async function startNginx(webSocketPort: number, locations = '') {
  if (!program) throw new Error('nginx is not installed: apt install nginx-light');
  const [, written] = /```nginx\n(.*?)```/s.exec(readFileSync('docs/guides/routes.md', 'utf8'));
  const folder = scratch();
  const { ca, keyFile, cert } = webCertificate();
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; error_log stderr notice;
    events {}
    http {
      access_log off;
      ${temporary.map((kind) => `${kind}_temp_path ${kind};`).join(' ')}
      server {
        listen 127.0.0.1:${port} ssl;
        ssl_certificate ${ca};
        ssl_certificate_key ${keyFile};
        ${written.replace('8083', `${webSocketPort}`)}
        ${locations}
      }
    }`,
  );
  onTestFinished(
    (await launch(program, ['-p', folder, '-e', 'stderr', '-c', 'nginx.conf'], /nginx\/\d/)).stop,
  );
  return { port, ca, cert, url: `wss://127.0.0.1:${port}/odin` };
}
