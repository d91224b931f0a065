// Every file that ODIN keeps is JSON: {"format": 1, "sha256": …, "content": …}, with mode 0600 and its folder's owner.
// It is written beside its place, synced, and then moved there, so a crash leaves the old file or the new.
import { hash, randomBytes } from 'node:crypto';
import {
  closeSync,
  existsSync,
  fsyncSync,
  linkSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { z } from 'zod';
import { Refusal } from '../../../input/refusal.js';
import { decodeText } from '../../../input/text.js';
import { faultAt } from './faults.js';
import { handOver, makeFolder } from './owner.js';

const FORMAT = 1;

const envelopeSchema = z.object({ format: z.int(), sha256: z.string(), content: z.unknown() });

export const secretSchema = z.base64url().length(43);

export const newSecret = (): string => randomBytes(32).toString('base64url');

export const bytesOf = (base64url: string): Buffer => Buffer.from(base64url, 'base64url');

const sumOf = (content: unknown): string => hash('sha256', JSON.stringify(content));

const hasCode = (error: unknown, code: string): boolean => (error as NodeJS.ErrnoException).code === code;

/** Undefined if there is no such file. No message quotes the content. */
export function readStored<S extends z.ZodType>(path: string, schema: S): z.output<S> | undefined {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return undefined;
    throw new Refusal(`cannot read ${path}: ${faultAt(path, error)}`);
  }
  let format = FORMAT;
  try {
    const stored = JSON.parse(decodeText(bytes));
    format = envelopeSchema.shape.format.parse(stored.format);
    const { sha256, content } = envelopeSchema.parse(stored);
    if (format === FORMAT && sha256 === sumOf(content)) return schema.parse(content);
  } catch {
    // Refused below.
  }
  if (format > FORMAT)
    throw new Refusal(`${path} is in format ${format}, from a later release: upgrade ODIN`);
  throw new Refusal(
    `${path} is damaged, and is left as it is: restore it from a backup, or move it away to start afresh`,
  );
}

/** Changes when the file is replaced, or given another owner. Undefined if the file is out of reach. */
export function stampOf(path: string): string | undefined {
  try {
    const { ino, ctimeMs } = statSync(path);
    return `${ino} ${ctimeMs}`;
  } catch {
    return undefined;
  }
}

function synced(path: string, flags: string, write?: (descriptor: number) => void): void {
  const descriptor = openSync(path, flags, 0o600);
  try {
    write?.(descriptor);
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

function changeFolderOf(verb: string, path: string, change: (folder: string) => void): void {
  const folder = dirname(path);
  try {
    change(folder);
    synced(folder, 'r');
  } catch (error) {
    throw new Refusal(`cannot ${verb} ${path}: ${faultAt(folder, error)}`);
  }
}

function place(path: string, content: unknown, move: (from: string, to: string) => void): void {
  const draft = `${path}.${randomBytes(4).toString('hex')}.tmp`;
  const text = `${JSON.stringify({ format: FORMAT, sha256: sumOf(content), content })}\n`;
  changeFolderOf('write', path, (folder) => {
    makeFolder(folder, 0o700);
    try {
      synced(draft, 'wx', (descriptor) => {
        handOver(descriptor, folder);
        writeFileSync(descriptor, text);
      });
      move(draft, path);
    } finally {
      rmSync(draft, { force: true });
    }
  });
}

export function writeStored(path: string, content: unknown): void {
  place(path, content, renameSync);
}

/** Of several processes that start at once, the first one's content stands. */
export function readOrCreate<S extends z.ZodType>(
  path: string,
  schema: S,
  create: () => z.input<S>,
): z.output<S> {
  const stored = readStored(path, schema);
  if (stored !== undefined) return stored;
  place(path, create(), (draft) => {
    try {
      linkSync(draft, path);
    } catch (error) {
      if (!hasCode(error, 'EEXIST')) throw error;
    }
  });
  return schema.parse(readStored(path, schema));
}

export function removeStored(path: string): void {
  changeFolderOf('remove', path, () => {
    if (existsSync(path)) unlinkSync(path);
  });
}
