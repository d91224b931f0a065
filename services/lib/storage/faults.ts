// Why a data folder cannot be used, or will not last, in words that name the cure.
import { statfsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf } from '../../../input/refusal.js';
import { nearestTo, userName } from './owner.js';

export const FULL = 'the disk is full; free some space on it';

const CAUSES: Record<string, string> = {
  ENOSPC: FULL,
  EDQUOT: "this user's disk quota is used up; free some space",
  EROFS:
    'the file system is read-only; mount it for writing, or if it turned so by itself, check the SD card',
  EIO: 'the disk reports an error; check the SD card',
  ENOTDIR: 'a part of that path is a file; set data to a folder',
};

/** By the type that statfs gives. */
const IN_MEMORY = [0x0102_1994, 0x8584_58f6];
const OVERLAY = 0x794c_7630;

/** Either this is the wrong user, or another one has left something in this user's folder. */
function denialAt(path: string): string {
  const self = process.geteuid?.() ?? 0;
  const found = nearestTo(path);
  const { uid } = statSync(found);
  if (uid === self) return `permission denied; run "chmod -R u+rwX ${found}"`;
  const isStray = statSync(dirname(found)).uid === self;
  const cure = isStray
    ? `run "sudo chown -R ${userName(self)} ${found}"`
    : 'run this with sudo, or set data to another folder';
  return `${found} belongs to ${userName(uid)}; ${cure}`;
}

/** Cause and cure, for an error of the file system at that path. */
export function faultAt(path: string, error: unknown): string {
  const { code = '' } = error as NodeJS.ErrnoException;
  if (code === 'EACCES') return denialAt(path);
  return CAUSES[code] ?? `${messageOf(error).split(',')[0]}; check the data folder`;
}

/** A warning, if what is written to the folder will not outlast a reboot. */
export function forgetfulness(data: string): string | undefined {
  const { type } = statfsSync(nearestTo(data));
  const loss = 'new keys and accepted terms would be lost';
  if (IN_MEMORY.includes(type))
    return `${data} is in memory, so at a reboot ${loss}: set data to a folder on a disk`;
  if (type !== OVERLAY) return undefined;
  return (
    `${data} is on an overlay file system, so at a reboot, or with a new container, ${loss}: ` +
    'switch the overlay off in raspi-config, or set data to a folder on another partition or a volume'
  );
}
