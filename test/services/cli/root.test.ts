// Commands that root runs on the folder of a service, which has a user of its own.
import { chownSync, cpSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { odin } from '../../cli.js';
import { scratchFolder } from '../../network.js';

const SERVICE = 4321;

const allIn = (folder) => readdirSync(folder, { recursive: true }).map((path) => join(folder, path));

const strangersIn = (folder) =>
  allIn(folder).filter((path) => statSync(path).uid !== SERVICE || statSync(path).gid !== SERVICE);

function serviceFolder(fixture) {
  const folder = scratchFolder();
  if (fixture) cpSync(join('test/fixtures/format-1', fixture), folder, { recursive: true });
  for (const path of [folder, ...allIn(folder)]) chownSync(path, SERVICE, SERVICE);
  return folder;
}

describe.runIf(process.geteuid() === 0)('as root', () => {
  test("all that the hub's commands make belongs to the folder's owner", async () => {
    const folder = serviceFolder();
    for (const line of [
      'init hub 127.0.0.1',
      'invite a b',
      'invite --viewer v',
      'init member --virtual -c x/y/n',
    ])
      expect((await odin(line.split(' '), {}, folder)).code).toBe(0);
    expect(allIn(folder)).toContain(join(folder, 'odin-data/invitations/b.json'));
    expect(strangersIn(folder)).toEqual([]);
  });

  test('so do the terms that a member is shown and accepts', async () => {
    const data = serviceFolder('relay/a');
    for (const flags of [[], ['--accept']])
      expect((await odin(['terms', '--data', data, ...flags], { ODIN_CONSENT: 'ask' })).code).toBe(0);
    expect(allIn(data)).toContain(join(data, 'terms.json'));
    expect(strangersIn(data)).toEqual([]);
  });
});
