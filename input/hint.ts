import { distance } from 'fastest-levenshtein';

const SHORTEST = 4;

const bare = (word: string): string => word.slice(0, 200).toLowerCase().replace(/[-_ ]/g, '');

function isSlip(typed: string, word: string): boolean {
  if (word.length < SHORTEST || Math.abs(typed.length - word.length) > 1) return typed === word;
  const at = [...word].findIndex((letter, index) => letter !== typed[index]);
  const swapped = word.slice(0, at) + word.charAt(at + 1) + word.charAt(at) + word.slice(at + 2);
  return distance(typed, word) <= 1 || typed === swapped;
}

/**
 * The one known word that is a slip away: a letter wrong, missing or spare, or two swapped.
 * Any further off, or in a short word, a guess can be the opposite: "atLeast" for "atMost", "any" for "and".
 */
export function meantBy(typed: string, known: string[]): string | undefined {
  const [meant, other] = known.filter((word) => isSlip(bare(typed), bare(word)));
  return other === undefined ? meant : undefined;
}
