import { join } from 'node:path';
import type { Logger } from 'pino';
import { z } from 'zod';
import { messageOf } from '../../../input/refusal.js';
import type { Remembered } from '../../../protocol/events.js';
import { readStored, writeStored } from '../../lib/storage/stored.js';

const schema = z.array(z.object({ name: z.string(), rule: z.string(), isOn: z.boolean() }));

/** Keeps each rule's side of its hysteresis across a restart. Losing it is no reason to stop deciding. */
export function hysteresisFile(
  data: string,
  log: Logger,
): { stored: Remembered; save(sides: Remembered): void } {
  const file = join(data, 'hysteresis.json');
  let stored: Remembered = [];
  try {
    stored = readStored(file, schema) ?? [];
  } catch {
    log.warn(`${file} cannot be read, so each rule starts on its OFF side`);
  }
  return {
    stored,
    save(sides) {
      try {
        writeStored(file, sides);
      } catch (error) {
        log.warn(`a restart will forget which rules are ON: ${messageOf(error)}`);
      }
    },
  };
}
