// What leaves a member with fewer to hide among, or with no say: a group or a quorum that shrinks, and a round
// that leaves it out. The agent keeps a note of the latest of each, for `odin check`.
import { join } from 'node:path';
import type { Logger } from 'pino';
import { z } from 'zod';
import { messageOf } from '../../../input/refusal.js';
import { plainText } from '../../../input/text.js';
import type { Output } from '../../../protocol/events.js';
import { shrinkingOf } from '../../../protocol/roster/exposure.js';
import { readKeyStore } from '../enrolment/key-store.js';
import { readStored, writeStored } from '../storage/stored.js';

const HOUR_MS = 3_600_000;

/** Under a new roster, a group may wait so long for a newcomer to find the round. That is only logged. */
const SETTLING_ROUNDS = 2;

const noteSchema = z.object({ text: z.string(), at: z.int() }).optional();
const setbacksSchema = z.object({ shrunk: noteSchema, leftOut: noteSchema });

type Setbacks = z.output<typeof setbacksSchema>;

const REMEMBERED_MS: Record<keyof Setbacks, number> = { shrunk: 7 * 24 * HOUR_MS, leftOut: 24 * HOUR_MS };

const fileOf = (data: string): string => join(data, 'setbacks.json');

/** They are only warnings, so a damaged file counts as none. */
function readSetbacks(data: string): Setbacks {
  try {
    return readStored(fileOf(data), setbacksSchema) ?? {};
  } catch {
    return {};
  }
}

/** Takes the node's outputs. Call it before any roster comes, while the key store has that of the last run. */
export function watchSetbacks(data: string, name: string, log: Logger): (output: Output) => void {
  let last = readKeyStore(data)?.roster;
  let roundsUnderRoster = 0;
  let nextWriteAt = 0;

  function note(kind: keyof Setbacks, text: string): void {
    try {
      writeStored(fileOf(data), { ...readSetbacks(data), [kind]: { text, at: Date.now() } });
    } catch (error) {
      log.error(messageOf(error));
    }
  }

  return (output) => {
    if (output.type === 'round') roundsUnderRoster++;
    else if (output.type === 'roster') {
      const text = last && shrinkingOf(name, last, output.roster).join('; ');
      last = output.roster;
      roundsUnderRoster = 0;
      if (!text) return;
      log.warn(`${text}: "odin terms" shows the worst case`);
      note('shrunk', text);
    } else if (
      output.type === 'left-out' &&
      roundsUnderRoster > SETTLING_ROUNDS &&
      performance.now() >= nextWriteAt
    ) {
      // It can happen in every round, and writes wear an SD card out.
      nextWriteAt = performance.now() + HOUR_MS;
      note('leftOut', `this node was online, and its ${output.channel} was left out: ${output.why}`);
    }
  };
}

/** In words, each with its time. */
export function recentSetbacks(data: string): string[] {
  const setbacks = readSetbacks(data);
  return (['shrunk', 'leftOut'] as const).flatMap((kind) => {
    const { text, at } = setbacks[kind] ?? {};
    if (!text || !at || Math.abs(Date.now() - at) > REMEMBERED_MS[kind]) return [];
    return `on ${new Date(at).toISOString().slice(0, 16).replace('T', ' at ')} UTC, ${plainText(text)}`;
  });
}
