const LONGEST = 32;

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
