// A column of a table, one row a read.
import { resolve } from 'node:path';
import { defineDriver, NoReading } from '../driver.js';
import type { Replay } from '../tables/replay.js';
import { replayOptions } from '../tables/replay-options.js';

export const replay = defineDriver('replay', replayOptions, async (options, { baseDir }) => {
  // Loaded here, since most agents read no table.
  const { openReplay } = await import('../tables/replay.js');
  const open = (): Promise<Replay> => openReplay({ ...options, file: resolve(baseDir, options.file) });
  // Opened here, so that a wrong column or a bad row is refused at start.
  let rows: Replay | undefined = await open();
  return {
    name: `replay ${options.file} ${options.column}`,
    quantities: { value: rows.unit ?? '' },
    async start() {
      rows ??= await open();
    },
    async read() {
      const value = await rows?.next();
      if (value === undefined) throw new NoReading('the file has a gap here, or has ended');
      return { value };
    },
    async stop() {
      await rows?.close();
      rows = undefined;
    },
  };
});
