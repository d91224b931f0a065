/**
 * What a valid file may say by mistake. The schema is asked whether it would take the other reading too,
 * so every key is covered, and only a reading that fits its range raises a doubt.
 */
import { asThousands } from '../input/number.js';
import type { ConfigDocument } from './document.js';
import type { Problem } from './issues.js';
import { childOf } from './schema-walk.js';

type Path = PropertyKey[];

export type Change = [path: Path, value: unknown];

/** The settings as they would be with those changes, or undefined if they would be refused. */
export type Trial = (changes: Change[]) => unknown;

/** Each costs a pass over the settings. */
const MOST_TRIED = 50;

const AMOUNT_AND_UNIT = /^(.*\d)(\s*[a-z]{0,3})$/i;

function* scalarsOf(value: unknown, path: Path = []): Generator<Change> {
  if (typeof value !== 'object' || value === null) return yield [path, value];
  for (const [key, child] of Array.isArray(value) ? value.entries() : Object.entries(value))
    yield* scalarsOf(child, [...path, key]);
}

/** `typed` gives a value as the user wrote it. */
export function doubtfulNumbers(
  content: unknown,
  typed: (path: Path) => string | undefined,
  trial: Trial,
): Problem[] {
  const found = [...scalarsOf(content)]
    .flatMap(([path, value]) => {
      const [, amount = '', unit = ''] = AMOUNT_AND_UNIT.exec(typed(path)?.trim().slice(0, 64) ?? '') ?? [];
      const large = asThousands(amount);
      if (large === undefined) return [];
      const change: Change = [path, unit ? `${large}${unit}` : large];
      return { path, value, change, readings: `${large / 1000}${unit} or ${large}${unit}` };
    })
    .slice(0, MOST_TRIED);
  // A range that is written in thousands makes room for a threshold that is.
  const together = found.length > 1 ? trial(found.map(({ change }) => change)) : undefined;
  return found.flatMap(({ path, value, change, readings }) => {
    const settings = together ?? trial([change]);
    // Text may be a password that only looks like a number.
    if (settings === undefined || ![value, path.reduce(childOf, settings)].some(Number.isFinite)) return [];
    // A node's own threshold is private, so it stays out of the log.
    const both = path[0] === 'thresholds' ? 'decimals or thousands, as 1.500 can be 1.5 or 1500' : readings;
    return {
      path,
      text: `this could mean ${both}, and ODIN takes the first; write it with no thousands separator, or with more or fewer than three decimals`,
    };
  });
}

/** Only where the key takes any text, since "#" can continue nothing else. The text is never repeated. */
export function cutTexts({ content, runsIntoComment }: ConfigDocument, trial: Trial): Problem[] {
  return [...scalarsOf(content)]
    .filter(([path, value]) => typeof value === 'string' && runsIntoComment(path))
    .slice(0, MOST_TRIED)
    .filter(([path, value]) => trial([[path, `${value} x`]]) !== undefined)
    .map(([path]) => ({
      path,
      text: `" #" starts a comment, so the rest of this line is no part of the value; if it should be, ${
        /topic/i.test(path.slice(-2).join())
          ? 'rename the device, since no topic may hold "#"'
          : 'put the value in quotes'
      }, and if not, put a space after the "#"`,
    }));
}
