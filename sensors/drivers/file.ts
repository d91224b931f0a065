// A file that holds one number: hwmon, IIO, a thermal zone, or whatever another program writes.
import { basename, dirname, join, resolve } from 'node:path';
import { z } from 'zod';
import { parseNumber } from '../../input/number.js';
import { Refusal } from '../../input/refusal.js';
import { type Context, defineDriver, type Options } from '../driver.js';
import { codeOf } from '../hardware/errno.js';
import type { FilePort } from '../hardware/files.js';
import { kernelFile, scalingFiles } from '../kernel-files.js';
import { PassingFault } from '../poll.js';
import { converter } from '../units.js';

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

function unreadable(error: unknown): never {
  const code = codeOf(error);
  const problems: Record<string, string> = {
    ENOENT: 'the file does not exist: `odin sensors scan` lists those that do',
    EACCES: 'no permission to read the file: let the user that runs ODIN read it',
    EISDIR: 'that is a folder: name the file in it',
  };
  const Fault = PASSING.includes(code) ? PassingFault : Refusal;
  throw new Fault(problems[code] ?? `the file cannot be read (${code}): check the sensor's wiring`);
}

function numberIn(text: string): number {
  const value = parseNumber(text);
  if (value === undefined) throw new Refusal('the file must hold one number and nothing else');
  return value;
}

/** What a file's number means. */
interface Meaning {
  unit: string;
  convert(number: number, path: string): Promise<number> | number;
}

/** An IIO channel's counts in the kernel's unit. The scale is read each time: it follows the chip's gain. */
async function scaled(files: FilePort, counts: number, path: string): Promise<number> {
  const folder = dirname(path);
  const found = scalingFiles(basename(path), await files.list(folder));
  if (!found)
    throw new Refusal('the kernel gives no scale for these counts: set `raw: true`, `scale` and `unit`');
  const read = async (name: string | undefined, usual: number): Promise<number> =>
    name ? numberIn(await files.read(join(folder, name)).catch(unreadable)) : usual;
  return (counts + (await read(found.offset, 0))) * (await read(found.scale, 1));
}

/** False too while the device is absent, since that shows nothing. */
async function lacksScale(files: FilePort, pattern: string): Promise<boolean> {
  const path = await expand(files, pattern).catch(() => pattern);
  const names = await files.list(dirname(path));
  return names.includes(basename(path)) && !scalingFiles(basename(path), names);
}

const fileOptions = { path: z.string().min(1), unit: z.string().optional(), raw: z.boolean().optional() };

async function meaningOf(
  pattern: string,
  { unit, raw, scale, offset }: Options<typeof fileOptions>,
  { ports: { files }, warn }: Context,
): Promise<Meaning> {
  const plain: Meaning = { unit: unit ?? '', convert: (number) => number };
  const known = kernelFile(pattern);
  if (!known || raw) return plain;
  const toUnit = converter(known.unit, unit ?? known.unit);
  if (known.isRaw && raw === undefined) {
    if (!toUnit || (await lacksScale(files, pattern))) return plain;
    if (scale !== undefined || offset !== undefined) {
      warn(
        "`scale` and `offset` are taken to convert the raw counts, in place of the kernel's: " +
          "set `raw: true` if they do, or `raw: false` to apply the kernel's first",
      );
      return plain;
    }
  }
  if (!toUnit || (!known.isRaw && unit !== undefined)) {
    throw new Refusal(
      `ODIN knows this kernel file and gives it in ${known.unit}: remove \`unit\`, and any \`scale\` that converts it`,
    );
  }
  return {
    unit: unit ?? known.unit,
    convert: async (number, path) =>
      toUnit(known.factor * (known.isRaw ? await scaled(files, number, path) : number)),
  };
}

export const file = defineDriver('file', fileOptions, async (options, context) => {
  const { files } = context.ports;
  const pattern = resolve(context.baseDir, options.path);
  const { unit, convert } = await meaningOf(pattern, options, context);
  let path = pattern;
  let hasAnswered = false;
  return {
    name: `file ${options.path}`,
    quantities: { value: unit },
    interval: 2000,
    maxAge: 30_000,
    async start() {
      hasAnswered = false;
      path = await expand(files, pattern);
    },
    async read() {
      const text = await files.read(path).catch(unreadable);
      // A file that is being rewritten is empty for a moment.
      if (text === '' && hasAnswered) return undefined;
      const value = await convert(numberIn(text), path);
      hasAnswered = true;
      return { value };
    },
  };
});
