// Tokens and cards travel by chat and clipboard, as <kind><format>.<base64url>, whose last four bytes are a checksum.
import { hash } from 'node:crypto';
import { Refusal } from '../../../input/refusal.js';
import { Reader } from '../../../protocol/crypto/bytes.js';

const PREFIXES = { token: 'odin', card: 'odincard' };
const NEWEST = { token: 1, card: 2 };
const SUM_BYTES = 4;
const LONGEST = 8192;

type Kind = keyof typeof PREFIXES;

const sumOf = (body: Buffer): Buffer => Buffer.from(hash('sha256', body), 'hex').subarray(0, SUM_BYTES);

export function toPasted(kind: Kind, body: Buffer, format: number = 1): string {
  return `${PREFIXES[kind]}${format}.${Buffer.concat([body, sumOf(body)]).toString('base64url')}`;
}

/** Overlooks the line breaks, quotes and invisible marks that pasting adds. No message quotes the text. */
export function fromPasted<T>(kind: Kind, text: string, read: (reader: Reader, format: number) => T): T {
  const bare = text.slice(0, LONGEST).replace(/[\s\p{Cf}'"`‘’“”]/gu, '');
  const [, format, digits = ''] = new RegExp(`^${PREFIXES[kind]}(\\d{1,3})\\.(.*)$`, 'i').exec(bare) ?? [];
  if (!format) throw new Refusal(`this is no ${kind}: a ${kind} starts with "${PREFIXES[kind]}1."`);
  if (!/^[1-9]$/.test(format) || Number(format) > NEWEST[kind])
    throw new Refusal(`the ${kind} is from a later release: upgrade ODIN here`);
  const bytes = Buffer.from(digits, 'base64url');
  const body = bytes.subarray(0, -SUM_BYTES);
  try {
    if (sumOf(body).equals(bytes.subarray(-SUM_BYTES))) {
      const reader = new Reader(body);
      const value = read(reader, Number(format));
      reader.finish();
      return value;
    }
  } catch {
    // Refused below.
  }
  throw new Refusal(`the ${kind} is cut short or mistyped: copy all of it again`);
}
