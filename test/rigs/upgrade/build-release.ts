// Builds each earlier release from the git history, outside the project and on today's packages.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

/** By the newest format that each speaks. */
const RELEASES = { 1: '188b61d', 2: 'a073897' };

function build(commit) {
  const folder = mkdtempSync(join(tmpdir(), 'odin-release-'));
  execFileSync('git', ['archive', '--output', join(folder, 'release.tar'), commit]);
  execFileSync('tar', ['-xf', 'release.tar'], { cwd: folder });
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
  execFileSync(process.execPath, ['scripts/build.mjs'], { cwd: folder });
  return folder;
}

export default function setup({ provide }) {
  const folders = Object.entries(RELEASES).map(([format, commit]) => [format, build(commit)]);
  provide('releases', Object.fromEntries(folders));
  return () => {
    for (const [, folder] of folders) rmSync(folder, { recursive: true });
  };
}
