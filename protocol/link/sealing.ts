// Which key a pair message goes under, in each wire version.
import { Refusal } from '../../input/refusal.js';
import { Writer } from '../crypto/bytes.js';
import type { Random } from '../crypto/random.js';
import { seal, UnknownVersion, unseal } from '../crypto/seal.js';
import { ID_BYTES, NO_ID } from './messages.js';
import type { Keys, Sessions } from './sessions.js';

/** The long-term keys, and from version 2 the sessions. */
export interface LinkKeys extends Keys {
  readonly version: number;
  readonly sessions: Sessions | undefined;
}

/** The message may be honest, but is from before or after a change. */
export class OtherKey extends Refusal {}

export function sealFor(link: LinkKeys, plain: Buffer, isHello: boolean, random: Random): Buffer {
  if (!link.sessions) return seal(link.sendKey, plain, random);
  const keys = isHello ? { id: NO_ID, sendKey: link.sendKey } : link.sessions.current;
  if (!keys) throw new RangeError('the link has no session yet');
  const sealed = seal(keys.sendKey, plain, random);
  return new Writer(1 + ID_BYTES + sealed.length).byte(link.version).hex(keys.id).bytes(sealed).finish();
}

/** `mustBeHello` is set for what came under a long-term key that seals nothing else. */
export function unsealFrom(link: LinkKeys, bytes: Buffer): { plain: Buffer; mustBeHello: boolean } {
  if (!link.sessions) return { plain: unseal(link.receiveKey, bytes), mustBeHello: false };
  const version = bytes[0] ?? link.version;
  if (version !== link.version) throw new UnknownVersion(version);
  if (bytes.length <= 1 + ID_BYTES) throw new Refusal('the message is cut short');
  const id = bytes.toString('hex', 1, 1 + ID_BYTES);
  const keys = id === NO_ID ? link : link.sessions.withId(id);
  if (!keys) throw new OtherKey('the message is sealed for a session that this node lacks');
  try {
    return { plain: unseal(keys.receiveKey, bytes.subarray(1 + ID_BYTES)), mustBeHello: id === NO_ID };
  } catch (error) {
    throw error instanceof UnknownVersion ? new Refusal('the message is damaged') : error;
  }
}
