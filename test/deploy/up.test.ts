import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../network.js';

/** With a `docker` that does nothing. */
function newClone() {
  const clone = scratchFolder();
  cpSync('deploy', join(clone, 'deploy'), { recursive: true });
  writeFileSync(join(clone, 'Dockerfile'), '');
  writeFileSync(join(clone, 'docker'), '#!/bin/sh\n', { mode: 0o755 });
  const env = { PATH: `${clone}:${process.env.PATH}` };
  return { clone, up: (...args) => spawnSync(join(clone, 'deploy/up.sh'), args, { env, encoding: 'utf8' }) };
}

test.for([
  ['', []],
  ['VIEWER_HOST=0.0.0.0\nPAGE_HOST="127.0.0.1"\n', []],
  ['VIEWER_HOST=192.168.1.10\nPAGE_HOST=[::]\n', ['VIEWER_HOST=0.0.0.0']],
  ['PAGE_HOST=10.0.0.0\n', ['PAGE_HOST=0.0.0.0']],
])('a hub with %j is warned of ports that a reboot can lose', ([settings, cures]) => {
  const { clone, up } = newClone();
  writeFileSync(join(clone, 'deploy/hub/.env'), settings);
  const { status, stderr } = up('hub', '192.168.1.10');
  expect([status, stderr.match(/\w+=[\d.]+/g) ?? []]).toEqual([0, cures]);
  expect(readFileSync(join(clone, 'deploy/hub/.env'), 'utf8')).toContain(settings);
});

test('--ask sets consent for a member, and later runs keep it', () => {
  const { clone, up } = newClone();
  const settings = () => readFileSync(join(clone, 'deploy/member/.env'), 'utf8');
  expect(up('member', 'odin1.abc').status).toBe(0);
  expect(settings()).not.toContain('ODIN_CONSENT');
  expect(up('member', 'odin1.abc', '--ask').stdout).toContain('exec agent odin terms');
  expect(up('member').status).toBe(0);
  expect(settings().split('\n')).toEqual(expect.arrayContaining(['ODIN_CONSENT=ask', 'ODIN_JOIN=odin1.abc']));
  expect(readFileSync('deploy/member/docker-compose.yml', 'utf8')).toContain('ODIN_CONSENT: $');
  expect(up('hub', '192.168.1.10', '--ask').stderr).toContain('Usage');
});
