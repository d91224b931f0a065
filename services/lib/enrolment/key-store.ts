import { join } from 'node:path';
import { z } from 'zod';
import { hashPassword } from '../../../broker/access.js';
import type { BrokerTarget } from '../../../broker/client/target.js';
import type { BrokerKeys } from '../../../config/shared.js';
import { nameSchema } from '../../../input/name.js';
import { Refusal } from '../../../input/refusal.js';
import { boxOf } from '../../../protocol/crypto/seal.js';
import { signatureOf, verifyingKeyOf } from '../../../protocol/crypto/signed.js';
import { base64Of, rosterSchema } from '../../../protocol/roster/roster.js';
import { keysToSign } from '../../../protocol/roster/terms.js';
import { targetOf } from '../settings/broker-section.js';
import { bytesOf, newSecret, readStored, secretSchema, writeStored } from '../storage/stored.js';
import type { Card } from './card.js';
import type { KeyMaker } from './key-maker.js';

const secretsSchema = z.object({ boxSecret: secretSchema, seed: secretSchema });

export const keyStoreSchema = z.object({
  name: nameSchema,
  /** For ODIN's own broker. */
  password: secretSchema,
  secrets: secretsSchema,
  /** For the signing key, which lasts through rotations. A store of format 1 gets one when it is first of use. */
  signSeed: secretSchema.optional(),
  /** Made on the service's request, and in force once a roster lists them. */
  nextSecrets: secretsSchema.optional(),
  /** Absent in a network with no service. */
  enrolment: z
    .object({
      network: nameSchema,
      service: z.object({
        verifyingKey: base64Of(32),
        boxKey: base64Of(32),
        urls: z.array(z.string()),
        fingerprint: z.string().optional(),
      }),
      /** The ids of the tokens used here, so that one that is still set does no harm. */
      invitations: z.array(secretSchema),
    })
    .optional(),
  /** Set for good once the node has been a member in relay mode. */
  makesOwnKeys: z.boolean().optional(),
  roster: rosterSchema.optional(),
  /** What each maker sent for that roster, opened. Under the node's own name, a dealt seed. */
  parcels: z.array(z.object({ maker: nameSchema, id: z.string(), content: z.base64url() })),
});

export type KeyStore = z.output<typeof keyStoreSchema>;
export type Secrets = z.output<typeof secretsSchema>;

export function keyStoreFile(data: string): string {
  return join(data, 'keys.json');
}

export function readKeyStore(data: string): KeyStore | undefined {
  return readStored(keyStoreFile(data), keyStoreSchema);
}

export function writeKeyStore(data: string, store: KeyStore): void {
  writeStored(keyStoreFile(data), store);
}

export function newSecrets(): Secrets {
  return { boxSecret: newSecret(), seed: newSecret() };
}

export function withSignSeed(store: KeyStore): KeyStore & { signSeed: string } {
  return { ...store, signSeed: store.signSeed ?? newSecret() };
}

export function newKeyStore(name: string): KeyStore {
  return withSignSeed({ name, password: newSecret(), secrets: newSecrets(), parcels: [] });
}

export function boxKeyOf({ boxSecret }: Secrets): string {
  return boxOf(bytesOf(boxSecret)).boxKey;
}

export function signKeyOf({ signSeed }: KeyStore): string | undefined {
  return signSeed && verifyingKeyOf(bytesOf(signSeed));
}

/** With no service, `odin agent --renew` leaves new keys here, since the agent may be writing the key store. */
export const renewalFile = (data: string): string => join(data, 'next-keys.json');

export const renewalSchema = z.object({ secrets: secretsSchema, signSeed: secretSchema });

export function nextSecretsOf(store: KeyStore, data: string): Secrets | undefined {
  return store.enrolment ? store.nextSecrets : readStored(renewalFile(data), renewalSchema)?.secrets;
}

export async function cardOf(store: KeyStore, secrets: Secrets, keyMaker: KeyMaker): Promise<Card> {
  const { name, password, signSeed } = store;
  const { afgh, p256 } = await keyMaker.suiteKeys(bytesOf(secrets.seed));
  const card = { boxKey: boxKeyOf(secrets), passwordHash: hashPassword(password), afgh, p256 };
  if (!signSeed) return card;
  const seed = bytesOf(signSeed);
  const vouchFor = (suiteKey: string): string =>
    signatureOf('keys', keysToSign(name, card.boxKey, suiteKey), seed);
  return {
    ...card,
    vouch: { signKey: verifyingKeyOf(seed), alone: vouchFor(''), afgh: vouchFor(afgh), p256: vouchFor(p256) },
  };
}

/** A token's address stays in the key store, and only this setting overrides it. */
export const IF_HUB_MOVED =
  "if the hub's address has changed, give the new one as broker.url in node.yaml, and restart the agent";

/** node.yaml's `broker` section outranks what the token or the shared file says. */
export function memberTarget(
  store: KeyStore,
  section: BrokerKeys,
  shared?: BrokerKeys & { publicUrl?: string[] | undefined },
): BrokerTarget {
  const service = store.enrolment?.service;
  const urls = section.url ?? service?.urls ?? shared?.publicUrl ?? shared?.url;
  if (!urls) throw new Refusal('no broker is given: set broker.url in the roster file, or give --broker');
  const fingerprint = service?.fingerprint ?? shared?.fingerprint;
  return targetOf(section, {
    urls,
    fingerprint,
    ca: shared?.ca,
    username: store.name,
    password: store.password,
  });
}
