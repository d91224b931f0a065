import { z } from 'zod';
import { Writer } from '../../protocol/crypto/bytes.js';
import { SUITE_SIZES } from '../../protocol/crypto/suite.js';
import { base64Of } from '../../protocol/roster/roster.js';
import { bytesOf } from '../storage/stored.js';
import { fromPasted, toPasted } from './pasted.js';

/** The public half of a member's keys. It has a key for each suite, so that a network can change its suite. */
export const cardSchema = z.object({
  boxKey: base64Of(32),
  passwordHash: base64Of(32),
  afgh: base64Of(SUITE_SIZES.afgh.publicKey),
  p256: base64Of(SUITE_SIZES.p256.publicKey),
});

export type Card = z.output<typeof cardSchema>;

export function encodeCard({ boxKey, passwordHash, afgh, p256 }: Card): string {
  const writer = new Writer();
  for (const part of [boxKey, passwordHash, afgh, p256]) writer.sized(bytesOf(part));
  return toPasted('card', writer.finish());
}

export function decodeCard(text: string): Card {
  return fromPasted('card', text, (reader) => {
    const next = (): string => reader.sized().toString('base64url');
    return cardSchema.parse({ boxKey: next(), passwordHash: next(), afgh: next(), p256: next() });
  });
}
