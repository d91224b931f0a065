// Builds the format-1 release from the git history, outside the project and on today's packages.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

const RELEASE = '188b61d';

export default function setup({ provide }) {
  const folder = mkdtempSync(join(tmpdir(), 'odin-release-'));
  execFileSync('git', ['archive', '--output', join(folder, 'release.tar'), RELEASE]);
  execFileSync('tar', ['-xf', 'release.tar'], { cwd: folder });
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
  execFileSync(process.execPath, ['scripts/build.mjs'], { cwd: folder });
  provide('release', folder);
  return () => rmSync(folder, { recursive: true });
}
