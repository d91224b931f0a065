import { execFileSync, spawnSync } from 'node:child_process';
import {
  appendFileSync,
  chownSync,
  cpSync,
  existsSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadNetwork } from '../../services/lib/settings/network-file.js';
import { hubStarter } from '../../services/lib/settings/starters.js';
import { scratchFolder } from '../network.js';

const SETTINGS = 'deploy/hub/settings/network.yaml';

/** In a folder with `deploy`, with a `docker` that runs only the given shell. */
function machine(clone, docker = '') {
  const bin = scratchFolder();
  writeFileSync(join(clone, 'Dockerfile'), '');
  writeFileSync(join(bin, 'docker'), `#!/bin/sh\n${docker}\n`, { mode: 0o755 });
  const env = { PATH: `${bin}:${process.env.PATH}`, USER: 'pi' };
  const read = (file) => readFileSync(join(clone, file), 'utf8');
  return {
    clone,
    read,
    up: (...args) => spawnSync(join(clone, 'deploy/up.sh'), args, { env, encoding: 'utf8' }),
    noted: (role) =>
      Object.fromEntries(
        [...read(`deploy/${role}/.env`).matchAll(/^(\w+)=(.*)/gm)].map((line) => line.slice(1)),
      ),
    edit: (file, change) => writeFileSync(join(clone, file), change(read(file))),
  };
}

function newClone(docker) {
  const clone = scratchFolder();
  cpSync('deploy', join(clone, 'deploy'), { recursive: true });
  return machine(clone, docker);
}

test.for([
  ['', []],
  ['VIEWER_HOST=0.0.0.0\nPAGE_HOST="127.0.0.1"\n', []],
  ['VIEWER_HOST=192.168.1.10\nPAGE_HOST=[::]\n', ['VIEWER_HOST=0.0.0.0']],
  ['PAGE_HOST=10.0.0.0\n', ['PAGE_HOST=0.0.0.0']],
])('a hub with %j is warned of ports that a reboot can lose', ([settings, cures]) => {
  const { clone, up, read } = newClone();
  writeFileSync(join(clone, 'deploy/hub/.env'), settings);
  const { status, stderr } = up('hub', '192.168.1.10');
  expect([status, stderr.match(/\w+=[\d.]+/g) ?? []]).toEqual([0, cures]);
  expect(read('deploy/hub/.env')).toContain(settings);
});

const PROXY = { COMPOSE_FILE: 'docker-compose.yml:proxy.yml' };

test.for([
  ['hub.example.org', { HUB_ADDRESS: 'hub.example.org' }],
  ['hub:443', { HUB_ADDRESS: 'hub', MEMBER_PORT: '443' }],
  ['::1', { HUB_ADDRESS: '[::1]' }],
  ['MQTTS://[fd00::1]:9000/', { HUB_ADDRESS: '[fd00::1]', MEMBER_PORT: '9000' }],
  ['wss://hub:8443/a/b', { HUB_ADDRESS: 'hub', HUB_URL: 'wss://hub:8443/a/b', ...PROXY }],
  ['https://tunnel', { HUB_ADDRESS: 'tunnel', HUB_URL: 'wss://tunnel', ...PROXY }],
])('a hub that moves to %s notes that, and a later run keeps it', ([address, expected]) => {
  const { up, noted } = newClone();
  for (const args of [['wss://before'], [address], []]) expect(up('hub', ...args).status).toBe(0);
  expect(noted('hub')).toEqual({ ...expected, COMPOSE_PROJECT_NAME: 'odin-hub' });
});

test.for([
  'mqtt://hub',
  'ws://hub',
  'ftp://hub',
  'hub:65536',
  'hub/odin',
  'mqtts://me:secret@hub',
  'a\nB=c',
  '$HOME',
  '::',
])('the address %j is refused, and changes nothing', (address) => {
  const { up, read } = newClone();
  expect(up('hub', address)).toMatchObject({ status: 1, stderr: expect.stringContaining('wss://') });
  expect([read('deploy/hub/.env'), read(SETTINGS)]).toEqual(['', readFileSync(SETTINGS, 'utf8')]);
});

test('--ask sets consent for a member, and later runs keep it', () => {
  const { up, noted } = newClone();
  expect(up('member', 'odin1.abc').status).toBe(0);
  expect(noted('member')).not.toHaveProperty('ODIN_CONSENT');
  expect(up('member', 'odin1.abc', '--ask').stdout).toContain('exec agent odin terms');
  expect(up('member').status).toBe(0);
  expect(noted('member')).toMatchObject({ ODIN_CONSENT: 'ask', ODIN_JOIN: 'odin1.abc' });
  expect(readFileSync('deploy/member/docker-compose.yml', 'utf8')).toContain('ODIN_CONSENT: $');
  expect(up('hub', '192.168.1.10', '--ask').stderr).toContain('Usage');
});

test("--page adds the member's page with a password that lasts, and keeps the user's override file", () => {
  const { clone, up, noted, edit } = newClone();
  up('member', 'odin1.abc');
  expect(noted('member')).not.toHaveProperty('COMPOSE_FILE');
  const { stdout } = up('member', '--page');
  const { ODIN_PAGE_PASSWORD } = noted('member');
  expect(ODIN_PAGE_PASSWORD).toMatch(/^[\da-f]{24}$/);
  expect(stdout).not.toContain(ODIN_PAGE_PASSWORD);
  writeFileSync(join(clone, 'deploy/member/docker-compose.override.yml'), '');
  up('member', '--page');
  const COMPOSE_FILE = 'docker-compose.yml:page.yml:docker-compose.override.yml';
  expect(noted('member')).toMatchObject({ ODIN_PAGE_PASSWORD, COMPOSE_FILE });
  edit('deploy/member/.env', (text) => text.replace(ODIN_PAGE_PASSWORD, ''));
  up('member');
  expect(noted('member')).not.toHaveProperty('COMPOSE_FILE');
});

test.for([
  ['permission denied while trying to connect to the Docker daemon socket', 'sudo usermod -aG docker pi'],
  ['Cannot connect to the Docker daemon', 'sudo systemctl enable --now docker'],
])('"%s" gets its cure, before anything is written', ([answer, cure]) => {
  const { clone, up } = newClone(`[ "$2" = version ] || { echo ${answer} >&2; exit 1; }`);
  expect(up('hub', 'hub')).toMatchObject({ status: 1, stderr: expect.stringContaining(cure) });
  expect(existsSync(join(clone, 'deploy/hub/.env'))).toBe(false);
});

test.runIf(process.geteuid() === 0)("under sudo, .env and the settings stay the clone's owner's", () => {
  const { clone, up } = newClone();
  for (const path of ['deploy/hub', SETTINGS]) chownSync(join(clone, path), 4321, 4321);
  for (const address of ['wss://hub', 'hub']) up('hub', address);
  for (const path of ['deploy/hub/.env', SETTINGS]) expect(statSync(join(clone, path)).uid).toBe(4321);
});

test("a new hub gets odin init's network, under the name that its owner chose", () => {
  const { clone, up, edit } = newClone();
  edit(SETTINGS, (text) => text.replace('elm-street', 'oak-lane').replaceAll('\n', '\r\n'));
  expect(up('hub', 'hub').status).toBe(0);
  const twin = join(clone, 'deploy/hub/settings/twin.yaml');
  writeFileSync(twin, hubStarter('oak-lane', undefined));
  expect(loadNetwork(join(clone, SETTINGS), {})).toEqual(loadNetwork(twin, {}));
});

test.for([
  ['whose rules were edited', '', (text) => text.replace('below: 1', 'below: 2')],
  ['whose volume outlived its clone', '[ "$1" != volume ] || echo odin-hub_data', (text) => text],
])('a hub %s keeps its settings, and hears of the safer ones', ([, docker, change]) => {
  const { up, edit, read } = newClone(docker);
  edit(SETTINGS, change);
  const before = read(SETTINGS);
  expect(up('hub', 'hub')).toMatchObject({ status: 0, stderr: expect.stringContaining('starter.yaml') });
  expect(read(SETTINGS)).toBe(before);
});

const RELEASES = ['188b61d', 'a073897'];
const hasHistory = RELEASES.every((release) => spawnSync('git', ['cat-file', '-e', release]).status === 0);
const TRACKED = [
  SETTINGS,
  'deploy/member/settings/node.yaml',
  'deploy/trial/network.yaml',
  'deploy/trial/node.yaml',
];

test
  .runIf(hasHistory)
  .for(RELEASES.flatMap((release) => [false, true].map((isEdited) => [release, isEdited])))(
  'git pull from %s changes no running network (edited: %s)',
  ([release, isEdited]) => {
    const [origin, clone] = [scratchFolder(), scratchFolder()];
    const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1' };
    const git = (cwd, ...args) =>
      execFileSync('git', ['-c', 'user.name=a', '-c', 'user.email=a@b', ...args], {
        cwd,
        env,
        stdio: 'pipe',
      });
    function commit() {
      git(origin, 'add', '.');
      git(origin, 'commit', '-m', 'release');
    }
    git(origin, 'init');
    execFileSync('tar', ['-xC', origin], { input: execFileSync('git', ['archive', release, 'deploy']) });
    commit();
    git(clone, 'clone', origin, '.');
    const { up, read, noted } = machine(clone);
    for (const file of isEdited ? TRACKED : []) appendFileSync(join(clone, file), '# mine\n');
    const startAll = (hub, member) => [up('hub', ...hub).status, up('member', ...member).status];
    expect(startAll(['192.168.1.10'], ['odin1.abc'])).toEqual([0, 0]);
    const state = () => [TRACKED.map(read), noted('hub'), noted('member')];
    const before = state();

    rmSync(join(origin, 'deploy'), { recursive: true });
    cpSync('deploy', join(origin, 'deploy'), { recursive: true });
    commit();
    git(clone, 'pull');
    expect(parse(read('deploy/hub/starter.yaml')).groupSize).toBe(4);
    expect(startAll([], [])).toEqual([0, 0]);
    expect(state()).toEqual(before);
  },
);
