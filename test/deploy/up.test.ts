import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../network.js';

test.for([
  ['', []],
  ['VIEWER_HOST=0.0.0.0\nPAGE_HOST="127.0.0.1"\n', []],
  ['VIEWER_HOST=192.168.1.10\nPAGE_HOST=[::]\n', ['VIEWER_HOST=0.0.0.0']],
  ['PAGE_HOST=10.0.0.0\n', ['PAGE_HOST=0.0.0.0']],
])('a hub with %j is warned of ports that a reboot can lose', ([settings, cures]) => {
  const clone = scratchFolder();
  cpSync('deploy', join(clone, 'deploy'), { recursive: true });
  writeFileSync(join(clone, 'Dockerfile'), '');
  writeFileSync(join(clone, 'docker'), '#!/bin/sh\n', { mode: 0o755 });
  writeFileSync(join(clone, 'deploy/hub/.env'), settings);
  const { status, stderr } = spawnSync(join(clone, 'deploy/up.sh'), ['hub', '192.168.1.10'], {
    env: { PATH: `${clone}:${process.env.PATH}` },
    encoding: 'utf8',
  });
  expect([status, stderr.match(/\w+=[\d.]+/g) ?? []]).toEqual([0, cures]);
  expect(readFileSync(join(clone, 'deploy/hub/.env'), 'utf8')).toContain(settings);
});
