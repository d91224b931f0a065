// `odin check` for the data folder, a member's or the hub's: can its owner use it, and will it last?
import { accessSync, constants, existsSync, readdirSync, statfsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Loaded } from '../../config/load.js';
import { FULL, faultAt, forgetfulness } from '../lib/storage/faults.js';
import { becomeOwnerOf, isRoot, nearestTo } from '../lib/storage/owner.js';
import { ok, problem, type Verdict, warning } from './verdict.js';

type WithData = Loaded<{ data: string }>;

/** Room for the keys of a large network, and for the draft that replaces them. */
const LEAST_FREE_BYTES = 2 ** 18;

/**
 * Root may read and write anything, and the service may not. So from here on the process is the folder's owner,
 * and reads the settings again as that user.
 */
export function* asOwner<L extends WithData>(
  loaded: L,
  file: string | undefined,
  load: () => L,
): Generator<Verdict, L> {
  const { data } = loaded.value;
  // A pipe can be read only once.
  const isRereadable = file === undefined || statSync(file).isFile();
  const owner = existsSync(data) && becomeOwnerOf(data);
  if (!owner) return loaded;
  yield ok(`access is judged as ${owner}, who owns ${data}`);
  return isRereadable ? load() : loaded;
}

/** A file is replaced whole, so only a folder needs to take writes. */
function* denialsAt(path: string, depth: number): Generator<string> {
  try {
    const isFolder = statSync(path).isDirectory();
    accessSync(path, isFolder ? constants.W_OK | constants.X_OK : constants.R_OK);
    if (!isFolder || depth === 0) return;
    const own = readdirSync(path).filter((name) => /\.json$|^(invitations|members|viewers)$/.test(name));
    for (const name of own) yield* denialsAt(join(path, name), depth - 1);
  } catch (error) {
    yield `cannot use ${path}: ${faultAt(path, error)}`;
  }
}

function isFull(path: string): boolean {
  const { bsize, blocks, bfree, bavail, files, ffree } = statfsSync(path);
  // A file system that does not count gives zeros.
  return (blocks > 0 && bsize * (isRoot() ? bfree : bavail) < LEAST_FREE_BYTES) || (files > 0 && ffree === 0);
}

/** The folder, or the nearest one above it that exists, must take new files. `keys` is its most secret file. */
export function checkDataFolder({ value: { data }, where }: WithData, keys: string): Verdict[] {
  const place = where(['data']);
  const nearest = nearestTo(data);
  if (!statSync(nearest).isDirectory()) return [problem(`${nearest} is a file: set data to a folder`, place)];
  const denials = [...denialsAt(nearest, nearest === data ? 2 : 0)];
  if (denials.length > 0) return denials.map((denial) => problem(denial, place));
  if (isFull(nearest)) return [problem(`cannot keep keys in ${data}: ${FULL}`, place)];
  const isOpen = existsSync(keys) && statSync(keys).mode & 0o077;
  const doubts = [forgetfulness(data), isOpen && `${keys} is open to other users: run \`chmod 600\` on it`];
  const warnings = doubts.flatMap((doubt) => (doubt ? warning(doubt) : []));
  return warnings.length > 0 ? warnings : [ok(`keys can be kept in ${data}`)];
}
