import { closeSync, openSync, readSync } from 'node:fs';
import { Refusal } from '../input/refusal.js';
import { decodeText } from '../input/text.js';
import { unreadable } from '../input/unreadable.js';

const MAX_BYTES = 2 ** 20;

/** The text of a settings file or a secret, which may be a pipe. `label` names it in a refusal. */
export function readSmallFile(file: string, label: string = file): string {
  const bytes = Buffer.alloc(MAX_BYTES + 1);
  let length = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    for (let count = 1; count > 0 && length <= MAX_BYTES; length += count) {
      count = readSync(descriptor, bytes, length, bytes.length - length, null);
    }
  } catch (error) {
    throw unreadable(label, error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (length > MAX_BYTES)
    throw new Refusal(`${label} is over the limit of 1 MB: check that it is the right file`);
  return decodeText(bytes.subarray(0, length), label);
}
