// What the set-up service and its members send each other, apart from the roster.
import { hash } from 'node:crypto';
import { z } from 'zod';
import { Refusal } from '../../../input/refusal.js';
import { systemRandom } from '../../../protocol/crypto/random.js';
import type { Route } from '../../../protocol/crypto/seal.js';
import { seal, unseal } from '../../../protocol/crypto/seal.js';
import { signed, verified } from '../../../protocol/crypto/signed.js';
import { NEWEST_FORMAT } from '../../../protocol/roster/limits.js';
import { type Card, cardSchema } from './card.js';

/** The key that this member shares with another party, for one route. */
export type KeyWith = (other: { boxKey: string }, route: Omit<Route, 'network'>) => Buffer;

/** A card, sealed with the invitation's key to enrol, or with the member's present key to renew. */
export function sealCard(key: Buffer, card: Card): Buffer {
  return seal(key, Buffer.from(JSON.stringify({ ...card, speaks: NEWEST_FORMAT })), systemRandom);
}

export function openCard(key: Buffer, request: Buffer): Card | undefined {
  try {
    return cardSchema.parse(JSON.parse(unseal(key, request).toString()));
  } catch {
    return undefined;
  }
}

const replySchema = z.object({ node: z.string(), request: z.string(), refusal: z.string().optional() });

/** A request, with the name on whose topic it came. */
export interface Asked {
  node: string;
  request: Buffer;
}

export function signReply(
  { node, request }: Asked,
  refusal: string | undefined,
  signingSeed: Buffer,
): string {
  return signed('reply', { node, request: hash('sha256', request), refusal }, signingSeed);
}

/** Undefined for anything but the service's reply to this very request. */
export function readReply(
  reply: Buffer,
  { node, request }: Asked,
  verifyingKey: string,
): { refusal?: string } | undefined {
  try {
    const body = replySchema.parse(verified('reply', reply.toString(), verifyingKey));
    return body.node === node && body.request === hash('sha256', request) ? body : undefined;
  } catch {
    return undefined;
  }
}

const ID_BYTES = 16;

/**
 * A parcel holds one row of keys, or a dealt seed. Its id stands in the clear, so that anyone can tell
 * an outdated parcel, and again under the seal.
 */
export function wrapParcel(key: Buffer, id: string, content: Buffer): Buffer {
  const label = Buffer.from(id, 'hex');
  return Buffer.concat([label, seal(key, Buffer.concat([label, content]), systemRandom)]);
}

export function parcelIdOf(parcel: Buffer): string {
  return parcel.subarray(0, ID_BYTES).toString('hex');
}

export function openParcel(key: Buffer, parcel: Buffer): Buffer {
  const plain = unseal(key, parcel.subarray(ID_BYTES));
  if (parcelIdOf(plain) !== parcelIdOf(parcel)) throw new Refusal('the parcel was sealed under another id');
  return plain.subarray(ID_BYTES);
}
