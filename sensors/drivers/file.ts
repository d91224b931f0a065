// A file that holds one number: hwmon, IIO, a thermal zone, or whatever another program writes.
import { join, resolve } from 'node:path';
import { z } from 'zod';
import { parseNumber } from '../../input/number.js';
import { Refusal } from '../../input/refusal.js';
import { defineDriver } from '../driver.js';
import { codeOf } from '../hardware/errno.js';
import type { FilePort } from '../hardware/files.js';
import { kernelFile } from '../kernel-files.js';

/** A DHT22 fails like this now and then while it is in good order. */
const PASSING = ['EIO', 'ETIMEDOUT', 'EAGAIN'];

/** Fills in each name that ends in `*`. The kernel numbers its devices anew at each boot. */
async function expand(files: FilePort, pattern: string): Promise<string> {
  let path = '/';
  for (const part of pattern.split('/')) {
    const names = part.endsWith('*')
      ? (await files.list(path)).filter((name) => name.startsWith(part.slice(0, -1)))
      : [part];
    if (names.length > 1)
      throw new Refusal(`${part} matches ${names.join(', ')}: write out the one you mean`);
    path = join(path, names[0] ?? part);
  }
  return path;
}

function unreadable(code: string): Refusal {
  const problems: Record<string, string> = {
    ENOENT: 'the file does not exist: `odin sensors scan` lists those that do',
    EACCES: 'no permission to read the file: let the user that runs ODIN read it',
    EISDIR: 'that is a folder: name the file in it',
  };
  return new Refusal(problems[code] ?? `the file cannot be read (${code}): check the sensor's wiring`);
}

export const file = defineDriver(
  'file',
  { path: z.string().min(1), unit: z.string().optional() },
  (options, { ports: { files }, baseDir }) => {
    const pattern = resolve(baseDir, options.path);
    const known = kernelFile(pattern);
    if (known && options.unit !== undefined) {
      throw new Refusal(
        `ODIN knows this kernel file and gives it in ${known.unit}: remove \`unit\`, and any \`scale\` that converts it`,
      );
    }
    let path = pattern;
    let hasAnswered = false;
    return {
      name: `file ${options.path}`,
      quantities: { value: known?.unit ?? options.unit ?? '' },
      interval: 2000,
      maxAge: 30_000,
      async start() {
        hasAnswered = false;
        path = await expand(files, pattern);
      },
      async read() {
        const text = await files.read(path).catch((error: unknown) => {
          if (hasAnswered && PASSING.includes(codeOf(error))) return '';
          throw unreadable(codeOf(error));
        });
        // A file that is being rewritten is empty for a moment.
        if (text === '' && hasAnswered) return undefined;
        const value = parseNumber(text);
        if (value === undefined) throw new Refusal('the file must hold one number and nothing else');
        hasAnswered = true;
        return { value: value * (known?.factor ?? 1) };
      },
    };
  },
);
