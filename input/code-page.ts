/**
 * Tells the double-byte code pages of Japanese, Korean and Chinese from Western ones, and from each other.
 * No file states its code page, but everyday characters lie in a known block of each.
 */
import { isUtf8 } from 'node:buffer';

export type CodePage = 'Shift_JIS' | 'EUC-KR' | 'GBK';

const JIS_CHARACTER = /[\x81-\x9f\xe0-\xfc][\x40-\xfc]|[\x80-\xff]/g;
const EUC_CHARACTER = /[\x81-\xfe][\x40-\xfe]|[\x80-\xff]/g;

/** Korean's block lies within Chinese's, so it comes first, and no character may fall outside it. */
const PAGES: { name: CodePage; character: RegExp; everyday: RegExp; share: number }[] = [
  { name: 'Shift_JIS', character: JIS_CHARACTER, everyday: /^[\x81-\x83\x87-\x98]./s, share: 0.6 },
  { name: 'EUC-KR', character: EUC_CHARACTER, everyday: /^[\xa1-\xa8\xb0-\xc8][\xa1-\xfe]/, share: 1 },
  { name: 'GBK', character: EUC_CHARACTER, everyday: /^[\xa1-\xa6\xb0-\xd7][\xa1-\xfe]/, share: 0.75 },
];

/** An accent, dash or quotation mark of Windows-1252 also makes a pair, with the Latin letter or digit by it. */
const UNLIKE_WESTERN =
  /(?<![a-z\x80-\xff])(?:[\x81\x8d\x8f\x90].|[\x80-\xff]{2}(?![a-z])|[\x80-\xff].[\x80-\xff]{2})/i;

function decodes(bytes: Uint8Array, page: CodePage): boolean {
  try {
    new TextDecoder(page, { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

/** From whole lines of a file. Undefined for Unicode and for Western text. */
export function guessCodePage(lines: Buffer): CodePage | undefined {
  const raw = lines.toString('latin1');
  if (isUtf8(lines) || /^(\xff\xfe|\xfe\xff|\xef\xbb\xbf)|\0/.test(raw) || !UNLIKE_WESTERN.test(raw))
    return undefined;
  return PAGES.find(({ name, character, everyday, share }) => {
    const found = raw.match(character) ?? [];
    return (
      found.filter((bytes) => everyday.test(bytes)).length >= share * found.length && decodes(lines, name)
    );
  })?.name;
}
