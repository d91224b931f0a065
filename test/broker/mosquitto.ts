import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { findProgram, freePort, launch } from './outside-broker.js';

const program = findProgram('mosquitto');

/** For `describe.skipIf`. Under CI=true nothing is skipped, so a missing Mosquitto fails. */
export const skipMosquitto = !program && process.env.CI !== 'true';
if (skipMosquitto)
  console.warn('Mosquitto is not installed, so its tests are skipped: apt install mosquitto');

interface MosquittoOptions {
  /** Passwords by username. Without them, anyone may connect. */
  users?: Record<string, string>;
  /** The text of the ACL file. */
  acl?: string;
  tls?: { key: string; cert: string };
  port?: number;
  isWebSocket?: boolean;
}

/** A real Mosquitto on loopback. */
export async function startMosquitto({ users, acl, tls, port: wanted, isWebSocket }: MosquittoOptions = {}) {
  if (!program) throw new Error('Mosquitto is not installed: apt install mosquitto');
  const folder = mkdtempSync(join(tmpdir(), 'odin-mosquitto-'));
  const save = (name: string, text: string) => {
    writeFileSync(join(folder, name), text, { mode: 0o600 });
    return join(folder, name);
  };
  const port = wanted ?? (await freePort());
  const lines = [`user ${userInfo().username}`, 'set_tcp_nodelay true', 'max_queued_messages 20000'];
  // Mosquitto does not start with a WebSocket listener alone.
  if (isWebSocket) lines.push(`listener ${await freePort()} 127.0.0.1`);
  lines.push(`listener ${port} 127.0.0.1`);
  if (isWebSocket) lines.push('protocol websockets', 'socket_domain ipv4');
  if (tls) lines.push(`keyfile ${save('key.pem', tls.key)}`, `certfile ${save('cert.pem', tls.cert)}`);
  if (acl !== undefined) lines.push(`acl_file ${save('acl', acl)}`);
  if (users) {
    const entries = Object.entries(users).map(([username, password]) => `${username}:${password}\n`);
    const passwords = save('passwords', entries.join(''));
    execFileSync('mosquitto_passwd', ['-U', passwords]);
    lines.push(`password_file ${passwords}`);
  } else lines.push('allow_anonymous true');

  const running = await launch(program, ['-c', save('mosquitto.conf', `${lines.join('\n')}\n`)], / running/);
  return {
    port,
    url: `${isWebSocket ? 'ws' : 'mqtt'}${tls ? 's' : ''}://127.0.0.1:${port}${isWebSocket ? '/mqtt' : ''}`,
    async stop() {
      await running.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
