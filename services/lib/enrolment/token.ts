import { brokerUrlSchema } from '../../../broker/client/target.js';
import { nameSchema } from '../../../input/name.js';
import { derive, Writer } from '../../../protocol/crypto/bytes.js';
import { bytesOf } from '../storage/stored.js';
import { fromPasted, toPasted } from './pasted.js';

export const TOKEN_SECRET_BYTES = 16;

/** What a member knows of its set-up service and its broker. */
export interface Service {
  verifyingKey: string;
  boxKey: string;
  urls: string[];
  fingerprint?: string | undefined;
}

export interface Token {
  network: string;
  name: string;
  secret: Buffer;
  service: Service;
}

export function encodeToken({ network, name, secret, service }: Token): string {
  const writer = new Writer()
    .bytes(secret)
    .bytes(bytesOf(service.verifyingKey))
    .bytes(bytesOf(service.boxKey));
  writer.sized(bytesOf(service.fingerprint ?? ''));
  for (const text of [network, name, service.urls.join(' ')]) writer.sized(Buffer.from(text));
  return toPasted('token', writer.finish());
}

export function decodeToken(text: string): Token {
  return fromPasted('token', text, (reader) => {
    const secret = reader.bytes(TOKEN_SECRET_BYTES);
    const verifyingKey = reader.bytes(32).toString('base64url');
    const boxKey = reader.bytes(32).toString('base64url');
    const fingerprint = reader.sized().toString('base64url') || undefined;
    const network = nameSchema.parse(reader.sized().toString());
    const name = nameSchema.parse(reader.sized().toString());
    const urls = brokerUrlSchema.array().parse(reader.sized().toString().split(' '));
    return { network, name, secret, service: { verifyingKey, boxKey, urls, fingerprint } };
  });
}

/** The broker sees the password, and cannot get from it to the key that seals the request. */
export function secretsOf({
  secret,
  network,
  name,
}: Omit<Token, 'service'>): Record<'id' | 'password' | 'key', string> {
  const part = (purpose: string): string => derive(secret, 32, purpose, network, name).toString('base64url');
  return { id: part('invitation id'), password: part('invitation password'), key: part('invitation key') };
}
