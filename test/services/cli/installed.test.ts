import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { HUB, located, MEMBER, pointerTo } from '../../../services/cli/installed.js';
import { odin } from '../../cli.js';
import { scratchFolder } from '../../network.js';

/** A machine with a service, and a shell in `home`. A path that ends in a slash is a folder. */
function machine(...paths) {
  const [root, before] = [scratchFolder(), process.cwd()];
  for (const path of ['home/', 'etc/node.yaml', 'var/', ...paths]) {
    mkdirSync(join(root, dirname(`${path}x`)), { recursive: true });
    if (!path.endsWith('/')) writeFileSync(join(root, path), '');
  }
  process.chdir(join(root, 'home'));
  const said = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => {
    process.chdir(before);
    said.mockRestore();
  });
  return { root, said, service: { config: join(root, 'etc/node.yaml'), data: join(root, 'var') } };
}

test.for([
  [{}, [], true],
  [{ config: '../etc/node.yaml' }, [], true],
  [{ data: '../var' }, [], true],
  [{}, ['home/node.yaml'], false],
  [{}, ['home/odin-data/'], false],
  [{ data: 'mine' }, [], false],
  [{ config: 'other.yaml' }, ['home/other.yaml'], false],
  [{ config: '../etc/node.yaml' }, ['etc/odin-data/'], false],
])("with %j and %j, a command turns to the service's folder: %s", ([flags, paths, turns]) => {
  const { service } = machine(...paths);
  expect(located(flags, service)).toEqual(turns ? service : flags);
});

test('it says where it looked, and what it uses instead', () => {
  const { root, service, said } = machine();
  located({}, { config: join(root, 'etc/network.yaml'), data: join(root, 'absent') }, service);
  expect(said.mock.calls).toEqual([
    [expect.stringMatching(`^${root}/home has no data.* in ${service.data}`)],
  ]);
  expect(pointerTo(service, 'elsewhere')).toContain(`-c ${service.config} --data ${service.data}`);
  expect(pointerTo({ ...service, data: join(root, 'absent') }, 'elsewhere')).toBe('');
});

test('odin terms with no keys names the folder, and asks for no token', async () => {
  const data = scratchFolder();
  const { code, stderr } = await odin(['terms', '--data', data]);
  expect([code, stderr]).toEqual([1, expect.stringContaining(`${data} has no keys`)]);
  expect(stderr).not.toContain('token');
});

test.for([
  ['odin-agent', MEMBER],
  ['odin-hub', HUB],
  ['odin-hub@', HUB],
])('%s.service uses the paths that the commands know', ([unit, { config, data }]) => {
  expect(readFileSync(`deploy/systemd/${unit}.service`, 'utf8')).toContain(
    `--config ${config} --data ${data}\n`,
  );
});
