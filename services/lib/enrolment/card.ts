import { z } from 'zod';
import { Writer } from '../../../protocol/crypto/bytes.js';
import { SUITE_SIZES } from '../../../protocol/crypto/suite.js';
import { base64Of } from '../../../protocol/roster/roster.js';
import { bytesOf } from '../storage/stored.js';
import { fromPasted, toPasted } from './pasted.js';

/** The public half of a member's keys. It has a key for each suite, so that a network can change its suite. */
export const cardSchema = z.object({
  boxKey: base64Of(32),
  passwordHash: base64Of(32),
  afgh: base64Of(SUITE_SIZES.afgh.publicKey),
  p256: base64Of(SUITE_SIZES.p256.publicKey),
  /** The signing key, and its signature on the box key: alone, and with each suite's key. */
  vouch: z
    .object({ signKey: base64Of(32), alone: base64Of(64), afgh: base64Of(64), p256: base64Of(64) })
    .optional(),
  /** In a card that a member sends to the service: the newest format that its release knows, from format 3 on. */
  speaks: z.int().optional(),
});

export type Card = z.output<typeof cardSchema>;

/** A card with a signing key is in format 2. */
export function encodeCard({ boxKey, passwordHash, afgh, p256, vouch }: Card): string {
  const writer = new Writer();
  const signing = vouch ? [vouch.signKey, vouch.alone, vouch.afgh, vouch.p256] : [];
  for (const part of [boxKey, passwordHash, afgh, p256, ...signing]) writer.sized(bytesOf(part));
  return toPasted('card', writer.finish(), vouch ? 2 : 1);
}

export function decodeCard(text: string): Card {
  return fromPasted('card', text, (reader, format) => {
    const next = (): string => reader.sized().toString('base64url');
    const keys = { boxKey: next(), passwordHash: next(), afgh: next(), p256: next() };
    const vouch = format > 1 && { vouch: { signKey: next(), alone: next(), afgh: next(), p256: next() } };
    return cardSchema.parse({ ...keys, ...vouch });
  });
}

/** The newest format that the card's maker is known to read. Format 1's release has no signing key. */
export function formatSpokenBy({ speaks, vouch }: Card): number {
  return speaks ?? (vouch ? 2 : 1);
}
