/**
 * The one place where a user's bytes become text. UTF-16 shows in its byte-order mark or its zero bytes.
 * Unless a code page is given, anything else is UTF-8 wherever it is valid UTF-8 and Windows-1252
 * (which covers Latin-1) elsewhere, so the result never depends on how the bytes were cut into chunks.
 * Every line ends in "\n".
 */
import type { CodePage } from './code-page.js';
import { Refusal } from './refusal.js';

type Decoder = (bytes: Buffer, isLast: boolean) => string;

const SNIFFED_BYTES = 256;

/** Bytes 0x80 to 0x9f. Some Node releases decode "windows-1252" as Latin-1, which lacks them. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

const UTF8_OR_HIGH_BYTE =
  /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\x9f]/g;
const UNFINISHED_UTF8 = /[\xc2-\xf4][\x80-\xbf]{0,2}$/;

function eightBitDecoder(): Decoder {
  let held = '';
  return (bytes, isLast) => {
    const raw = held + bytes.toString('latin1');
    held = isLast ? '' : (UNFINISHED_UTF8.exec(raw.slice(-3))?.[0] ?? '');
    return raw
      .slice(0, raw.length - held.length)
      .replace(UTF8_OR_HIGH_BYTE, (found) =>
        found.length > 1
          ? Buffer.from(found, 'latin1').toString('utf8')
          : WINDOWS_1252.charAt(found.charCodeAt(0) - 0x80),
      );
  };
}

function utf16Order(start: Buffer): string | undefined {
  const mark = start.toString('hex', 0, 2);
  if (mark === 'fffe') return 'utf-16le';
  if (mark === 'feff') return 'utf-16be';
  const zeros = (parity: number): number =>
    start.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  if (Math.abs(zeros(1) - zeros(0)) <= start.length / 16) return undefined;
  return zeros(1) > zeros(0) ? 'utf-16le' : 'utf-16be';
}

function decoderFor(start: Buffer, source: string, codePage?: CodePage): Decoder {
  const encoding = codePage ?? utf16Order(start.subarray(0, SNIFFED_BYTES));
  const wide = encoding && new TextDecoder(encoding);
  const decode: Decoder = wide
    ? (bytes, isLast) => wide.decode(bytes, { stream: !isLast })
    : eightBitDecoder();
  let held = '';
  return (bytes, isLast) => {
    // Marks also turn up inside files that were joined together.
    const text = held + decode(bytes, isLast).replaceAll('\ufeff', '');
    if (text.includes('\0')) {
      throw new Refusal(`${source} is not plain text: save it as UTF-8 text (from a spreadsheet, as CSV)`);
    }
    held = !isLast && text.endsWith('\r') ? '\r' : '';
    return text.slice(0, text.length - held.length).replace(/\r\n?/g, '\n');
  };
}

/** A line that opens or closes a Markdown code block, and gets copied along with the block. */
export function isCodeFence(line: string): boolean {
  return /^```\w*\s*$/.test(line);
}

/** `source` names the bytes in a refusal. */
export function decodeText(bytes: Uint8Array, source: string = 'the file'): string {
  const whole = Buffer.from(bytes);
  return decoderFor(whole, source)(whole, true);
}

/** The same text as `decodeText` gives, in pieces. */
export async function* decodeStream(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  source: string = 'the file',
  codePage?: CodePage,
): AsyncGenerator<string> {
  let waiting = Buffer.alloc(0);
  let decode: Decoder | undefined;
  for await (const chunk of chunks) {
    waiting = Buffer.concat([waiting, chunk]);
    if (!decode && waiting.length < SNIFFED_BYTES) continue;
    decode ??= decoderFor(waiting, source, codePage);
    yield decode(waiting, false);
    waiting = Buffer.alloc(0);
  }
  yield (decode ?? decoderFor(waiting, source, codePage))(waiting, true);
}

/** Without control characters, which a terminal would obey, or marks that reorder text. */
export function plainText(text: string): string {
  return text
    .slice(0, 1000)
    .replace(/[\p{C}\s]+/gu, ' ')
    .trim();
}

/**
 * One line that a terminal shows and does not obey. Line breaks, control characters and marks that reorder
 * text are spelled out as JSON spells them, so a line of JSON keeps its meaning.
 */
export function harmless(line: string): string {
  return line.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, (mark) =>
    mark === '\n' ? '\\n' : `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Such as "a, b and 3 more". */
export function firstFew(names: string[], most: number = 8, show: (name: string) => string = String): string {
  const more = names.length > most ? ` and ${names.length - most} more` : '';
  return names.slice(0, most).map(show).join(', ') + more;
}

/** The same, for phrases that may have commas in them. */
export function firstFewPhrases(phrases: string[], most: number): string {
  const more = phrases.length > most ? [`and ${phrases.length - most} more`] : [];
  return [...phrases.slice(0, most), ...more].join('; ');
}
