// A service runs as a user of its own, and people run commands on its folder with sudo.
// So what root makes gets the owner of the folder that it is in.
import { existsSync, fchownSync, lchownSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { dirname } from 'node:path';

export const isRoot = (): boolean => process.geteuid?.() === 0;

/** The path itself, or the nearest one above it that exists. */
export function nearestTo(path: string): string {
  return existsSync(path) || dirname(path) === path ? path : nearestTo(dirname(path));
}

/** As `chown` takes it: the name, or the number where there is none. */
export function userName(uid: number): string {
  const lines = existsSync('/etc/passwd') ? readFileSync('/etc/passwd', 'utf8').split('\n') : [];
  return lines.map((line) => line.split(':')).find(([, , id]) => id === String(uid))?.[0] ?? String(uid);
}

/** For something that has just been made in `folder`: an open file, or the path of a folder. */
export function handOver(made: number | string, folder: string): void {
  if (!isRoot()) return;
  const { uid, gid } = statSync(folder);
  if (uid === 0) return;
  try {
    if (typeof made === 'number') fchownSync(made, uid, gid);
    else lchownSync(made, uid, gid);
  } catch (error) {
    // Some file systems have no owners to set, and root in a container may lack the right.
    if (!['EPERM', 'EINVAL', 'ENOTSUP'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
  }
}

/** With any folders above it. One that exists is left as it is. */
export function makeFolder(path: string, mode: number): void {
  if (nearestTo(path) === path) return;
  makeFolder(dirname(path), mode);
  try {
    mkdirSync(path, { mode });
    handOver(path, dirname(path));
  } catch (error) {
    // The broker and the set-up service may start together.
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
}

/** Gives up root for good, to see what the folder's owner sees. Returns that user, unless nothing has changed. */
export function becomeOwnerOf(folder: string): string | undefined {
  const { uid, gid } = statSync(folder);
  if (!isRoot() || uid === 0) return undefined;
  const name = userName(uid);
  // Node has this call, and its types lack it.
  const { initgroups } = process as unknown as { initgroups(user: string, group: number): void };
  if (name === String(uid)) process.setgroups?.([gid]);
  else initgroups(name, gid);
  process.setgid?.(gid);
  process.setuid?.(uid);
  return name;
}
