import { parse, resolve } from 'node:path';
import { meantBy } from '../../input/hint.js';
import { firstFew, plainText } from '../../input/text.js';
import { folded } from './headings.js';

const LONGEST = 32;
const MOST_LISTED = 16;

/** Letters that Unicode does not split into a plain letter and an accent. */
const SPELLED: Record<string, string> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  đ: 'd',
  ð: 'd',
  þ: 'th',
  ł: 'l',
  ı: 'i',
};

function legalName(heading: string): string {
  return heading
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\p{M}/gu, '')
    .replace(/\P{ASCII}/gu, (letter) => SPELLED[letter] ?? '-')
    .replace(/[^a-z0-9_]+/g, '-')
    .replace(/^[-_]+/, '')
    .slice(0, LONGEST)
    .replace(/-$/, '');
}

/** A legal and distinct node name for each heading. A heading that is one already keeps it. */
export function nodeNames(headings: string[]): string[] {
  const given = new Set<string>();
  return headings.map((heading, index) => {
    const stem = legalName(heading) || `node-${index + 1}`;
    let name = stem;
    for (let copy = 2; given.has(name) || (name !== heading && headings.includes(name)); copy++) {
      name = `${stem.slice(0, LONGEST - `-${copy}`.length)}-${copy}`;
    }
    given.add(name);
    return name;
  });
}

/** Without the parts that all the names start or end with. Each keeps one at least. */
function withoutShared(names: string[], boundary: RegExp): string[] {
  const parts = names.map((name) => name.split(boundary));
  const isShared = (at: number): boolean =>
    parts.every((own) => own.length > 1 && own.at(at) === parts[0]?.at(at));
  while (isShared(0)) for (const own of parts) own.shift();
  while (isShared(-1)) for (const own of parts) own.pop();
  return parts.map((own) => own.join(''));
}

/** Names that are too long for a node lose the words that they all share. */
export function shortened(names: string[]): string[] {
  const isLong = names.length > 1 && names.some((name) => name.length > LONGEST);
  return isLong ? withoutShared(names, /(?=[-_ ])/) : names;
}

/** Without extensions. Files of one name go by their folders. */
export function fileNames(files: string[]): string[] {
  const names = files.map((file) => parse(file).name);
  if (new Set(names).size === names.length) return names;
  return withoutShared(
    files.map((file) => resolve(file)),
    /(?=[/\\.])/,
  );
}

/** What the spellings of one sensor's id have in common. */
export const idKey = (id: string): string => folded(id).replace(/\.$/, '');

/** In any case, with "*" for any text. */
export function fits(pattern: string, name: string): boolean {
  const [first = '', ...rest] = folded(pattern).split('*');
  const last = rest.pop();
  const text = folded(name);
  if (last === undefined) return text === first;
  let at = first.length;
  for (const piece of rest) {
    at = text.indexOf(piece, at);
    if (at < 0) return false;
    at += piece.length;
  }
  return text.startsWith(first) && text.slice(at).endsWith(last);
}

/** A long name ends in "*", so it still picks its column. */
const shown = (name: string): string => plainText(name).replace(/(?<=^.{100}).+/u, '*');

/** For a message of one line. */
export function listed(names: string[], most: number = MOST_LISTED): string {
  return firstFew(names, most, shown);
}

/** As a shell takes it after a flag. */
export function quoted(name: string): string {
  const text = shown(name);
  return /^[\p{L}\d_.=/:-]+$/u.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

export const choices = (names: string[]): string => firstFew(names, MOST_LISTED, quoted);

/** For a name that is not among the known ones. */
export function hint(name: string, known: string[]): string {
  const meant = meantBy(name, known);
  if (meant !== undefined) return `did you mean "${shown(meant)}"?`;
  const isAkin = (other: string): number => Number(folded(other).includes(folded(name)));
  return `use one of ${choices(known.filter(Boolean).sort((a, b) => isAkin(b) - isAkin(a)))}`;
}
