export type DecimalMark = '.' | ',';

const LONGEST = 64;
const TYPOGRAPHIC_MINUS = /[\u2010-\u2015\u2212]/g;
const INVISIBLE = /\p{Cf}/gu;
const FULL_WIDTH = /[\uff01-\uff5e]/g;

function spelling(mark: DecimalMark, otherMark: DecimalMark): RegExp {
  const grouped = `[1-9]\\d{0,2}([${otherMark}\\s'’])\\d{3}(?:\\1\\d{3})*`;
  return new RegExp(`^[+-]?(?:(?:\\d+|${grouped})(?:[${mark}]\\d*)?|[${mark}]\\d+)(?:e[+-]?\\d+)?$`, 'i');
}

const SPELLINGS: Record<DecimalMark, RegExp> = { '.': spelling('.', ','), ',': spelling(',', '.') };

/** The number, given its decimal mark. The other mark, a space or an apostrophe may group thousands. */
export function parseWithMark(text: string, mark: DecimalMark): number | undefined {
  const typed = text
    .replace(INVISIBLE, '')
    .replace(FULL_WIDTH, (wide) => wide.normalize('NFKC'))
    .trim()
    .replace(TYPOGRAPHIC_MINUS, '-');
  const match = typed.length <= LONGEST ? SPELLINGS[mark].exec(typed) : null;
  if (!match) return undefined;
  const value = Number((match[1] ? typed.replaceAll(match[1], '') : typed).replace(mark, '.'));
  return Number.isFinite(value) ? value : undefined;
}

/**
 * A number as people type one: "−3,5", "1 200", "2.5e3". A lone point is a decimal point.
 * Undefined for anything else, and for "2,500", which has two meanings.
 */
export function parseNumber(text: string): number | undefined {
  const withPoint = parseWithMark(text, '.');
  const withComma = parseWithMark(text, ',');
  if (withPoint === undefined || withComma === undefined) return withPoint ?? withComma;
  return /[,，]/.test(text) ? undefined : withPoint;
}

/** What "24.000" is where a point sets off thousands. Undefined for a number that has no such reading. */
export function asThousands(text: string): number | undefined {
  const [decimal, grouped] = [parseWithMark(text, '.'), parseWithMark(text, ',')];
  return decimal !== undefined && decimal !== grouped && !/[,，]/.test(text) ? grouped : undefined;
}
