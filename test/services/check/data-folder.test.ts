// Data folders on real file systems that are full, read-only or forgetful, and under another user.
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, cpSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cli, odin } from '../../cli.js';
import { scratchFolder } from '../../network.js';

const FIXTURE = resolve('test/fixtures/format-1/relay');

/** Runs a script with mounts of its own, in a folder whose `card` is in memory and holds a hub. */
function withCard(script) {
  const start = `set -e; mkdir card; mount -t tmpfs -o size=2m card card; cp -r "$HUB"/. card
    odin() { "$NODE" "$CLI" "$@" 2>&1 || true; }`;
  const env = { ...process.env, HUB: FIXTURE, NODE: process.execPath, CLI: cli };
  const cwd = scratchFolder();
  const { stdout, stderr } = spawnSync('unshare', ['-Urm', 'sh', '-c', `${start}\n${script}`], { env, cwd });
  expect(String(stderr)).toBe('');
  return String(stdout).replaceAll(`${cwd}/`, '');
}

const tryMounts =
  'mount -t tmpfs a . && cd "$PWD" && mkdir l u w m && mount -t overlay -o lowerdir=l,upperdir=u,workdir=w o m';
const mayMount = spawnSync('unshare', ['-Urm', 'sh', '-c', tryMounts], { cwd: tmpdir() }).status === 0;

describe.runIf(mayMount)('a card', () => {
  const checks = 'touch node.yaml; odin check --data card/new; odin check -c card/network.yaml';

  test('in memory, or under an overlay, draws a warning on a member and on the hub', () => {
    const printed = withCard(`${checks}
      mkdir card/upper card/work lower root
      mount -t overlay -o lowerdir=lower,upperdir=card/upper,workdir=card/work root root
      odin check --data root/odin; odin agent --data root/odin`);
    expect(printed).toMatch(/^warning +card\/new is in memory, so at a reboot/m);
    expect(printed).toMatch(/^warning +card\/odin-data is in memory/m);
    expect(printed).toMatch(/^warning +root\/odin is on an overlay file system.*raspi-config/m);
    expect(printed).toMatch(/"warn".*root\/odin is on an overlay/);
    expect(printed).not.toContain('keys can be kept');
  });

  test.for([
    ['full', 'cat /dev/zero >card/filler 2>/dev/null || true', 'invite e', 'the disk is full'],
    ['read-only', 'mount -o remount,bind,ro card', 'revoke a', 'the file system is read-only'],
  ])('that is %s is named as the cause', ([, fault, command, cause]) => {
    const printed = withCard(`${fault}; ${checks}; odin ${command} -c card/network.yaml`);
    const lines = printed.split('\n').filter((line) => line.includes(cause));
    expect(lines.map((line) => line.split(' ')[0])).toEqual(['problem', 'problem', 'odin:']);
    expect(printed).not.toMatch(/keys can be kept|EROFS|ENOSPC/);
  });
});

test.runIf(process.geteuid() === 0)("root's check judges access as the folder's owner", async () => {
  const folder = scratchFolder();
  cpSync(FIXTURE, folder, { recursive: true });
  for (const path of ['.', ...readdirSync(folder, { recursive: true })])
    chownSync(join(folder, path), 4321, 4321);
  for (const file of ['a/terms.json', 'odin-data/viewers/panel.json', 'secret.yaml'])
    writeFileSync(join(folder, file), 'data: a', { mode: 0o600 });
  const broker = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  onTestFinished(() => void broker.close());
  await once(broker, 'listening');
  const problemsOf = async (...args) =>
    (await odin(['check', ...args], {}, folder)).stdout.replaceAll(`${folder}/`, '').match(/^problem.*/gm);
  const [member, hub, settings] = await Promise.all([
    problemsOf('--data', 'a', '--broker', `mqtts://127.0.0.1:${broker.address().port}`),
    problemsOf('-c', 'network.yaml'),
    problemsOf('-c', 'secret.yaml'),
  ]);
  expect(member[0]).toContain('a/terms.json belongs to root; run "sudo chown -R 4321 a/terms.json"');
  expect(hub).toEqual([expect.stringContaining('odin-data/viewers/panel.json belongs to root')]);
  expect(settings).toEqual([expect.stringContaining('cannot read secret.yaml: permission denied')]);
});
