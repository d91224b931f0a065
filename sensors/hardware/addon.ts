import { createRequire } from 'node:module';
import { Refusal } from '../../input/refusal.js';

/** Loads an optional native package. The caller states its type, so that the source compiles without it. */
export function loadAddon<Addon>(name: string): Addon {
  try {
    return createRequire(import.meta.url)(name) as Addon;
  } catch {
    throw new Refusal(
      `the ${name} package is missing, or was built for another Node version: ` +
        'run `sudo apt install build-essential python3`, then install ODIN again',
    );
  }
}
