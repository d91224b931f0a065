// Ed25519 signatures: by the set-up service on its rosters and replies, and by a member on its own keys.
// An envelope is JSON, {"body": …, "signature": …}, so that viewers can read the roster with any tool.
import { createPrivateKey, createPublicKey, type KeyObject, sign, verify } from 'node:crypto';
import { z } from 'zod';
import { Refusal } from '../../input/refusal.js';

type Purpose = 'roster' | 'staged' | 'reply' | 'keys';

const PRIVATE_KEY_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

const envelopeSchema = z.object({ body: z.looseObject({}), signature: z.base64url() });

function privateKeyOf(seed: Buffer): KeyObject {
  return createPrivateKey({ key: Buffer.concat([PRIVATE_KEY_PREFIX, seed]), format: 'der', type: 'pkcs8' });
}

/** Parsing and printing JSON keeps the order of keys, so both sides arrive at the same bytes. */
function signedBytes(purpose: Purpose, body: unknown): Buffer {
  return Buffer.from(`odin ${purpose} ${JSON.stringify(body)}`);
}

function parseEnvelope(purpose: Purpose, text: string): z.output<typeof envelopeSchema> {
  try {
    return envelopeSchema.parse(JSON.parse(text));
  } catch {
    throw new Refusal(`this is no signed ${purpose}`);
  }
}

export function verifyingKeyOf(seed: Buffer): string {
  return createPublicKey(privateKeyOf(seed)).export({ format: 'jwk' }).x ?? '';
}

export function signatureOf(purpose: Purpose, body: object, seed: Buffer): string {
  return sign(null, signedBytes(purpose, body), privateKeyOf(seed)).toString('base64url');
}

export function isSignedBy(
  verifyingKey: string,
  purpose: Purpose,
  body: unknown,
  signature: string,
): boolean {
  try {
    const key = createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x: verifyingKey }, format: 'jwk' });
    return verify(null, signedBytes(purpose, body), key, Buffer.from(signature, 'base64url'));
  } catch {
    // A body nested too deeply to print is no more the signer's than one with a wrong signature.
    return false;
  }
}

export function signed(purpose: Purpose, body: object, seed: Buffer): string {
  return JSON.stringify({ body, signature: signatureOf(purpose, body, seed) });
}

export function verified(purpose: Purpose, text: string, verifyingKey: string): unknown {
  const { body, signature } = parseEnvelope(purpose, text);
  if (isSignedBy(verifyingKey, purpose, body, signature)) return body;
  throw new Refusal(`the ${purpose} is not signed by this network's set-up service`);
}

/** For viewers, which hold no key and act on nothing. */
export function unverified(purpose: Purpose, text: string): unknown {
  return parseEnvelope(purpose, text).body;
}
