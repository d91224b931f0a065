// Forward secrecy, from wire version 2. Each end of a link has a fresh X25519 key, its *half*, which travels in
// every hello and is never stored. A session's keys come from both halves and the link's long-term keys.
// Either end renews its half by itself, and goes on with the old one until the other says that it has the new.
//
//   version (1) | session id (8) | a sealed message, as in version 1
//
// Only a hello goes under the long-term key, with an id of zero.
import { hash } from 'node:crypto';
import { derive } from '../crypto/bytes.js';
import type { Random } from '../crypto/random.js';
import { type Box, boxOf } from '../crypto/seal.js';
import { type Half, ID_BYTES, type Id } from './messages.js';

export interface Keys {
  readonly sendKey: Buffer;
  readonly receiveKey: Buffer;
}

export interface Session extends Keys {
  readonly id: Id;
  /** For masks that this end puts on, and for those that the other end has. */
  readonly ownMaskKey: Buffer;
  readonly peerMaskKey: Buffer;
}

interface Ends extends Keys {
  network: string;
  own: string;
  peer: string;
}

interface OwnHalf {
  serial: number;
  box: Box;
}

export function sessionOf(
  { network, own, peer, sendKey, receiveKey }: Ends,
  box: Box,
  peerKey: string,
): Session {
  const keysFor = (longTerm: Buffer, from: string, to: string): Buffer => {
    const fresh = box.keyFor(peerKey, { purpose: 'session', version: 2, network, from, to });
    return derive(Buffer.concat([longTerm, fresh]), 64, 'session');
  };
  const [out, back] = [keysFor(sendKey, own, peer), keysFor(receiveKey, peer, own)];
  return {
    id: hash('sha256', [box.boxKey, peerKey].sort().join()).slice(0, 2 * ID_BYTES),
    sendKey: out.subarray(0, 32),
    ownMaskKey: out.subarray(32),
    receiveKey: back.subarray(0, 32),
    peerMaskKey: back.subarray(32),
  };
}

/** One link's sessions: one for each pairing of halves that may still be in use. */
export class Sessions {
  private own: OwnHalf;
  /** In use until `own` is confirmed. Its sessions outlast it, for messages that are on their way. */
  private former: OwnHalf | undefined;
  private confirmed = 1;
  private peer: { serial: number; key: string } | undefined;
  private made: { own: number; peer: number; session: Session }[] = [];

  constructor(
    private readonly ends: Ends,
    private readonly random: Random,
  ) {
    this.own = { serial: 1, box: boxOf(random(32)) };
  }

  /** What a hello carries. */
  get half(): Half {
    const { serial, box } = this.own;
    return { serial, key: Buffer.from(box.boxKey, 'base64url'), holds: this.peer?.serial ?? 0 };
  }

  get isConfirmed(): boolean {
    return this.confirmed === this.own.serial;
  }

  /** Undefined until the other end's half has come. */
  get current(): Session | undefined {
    return this.made.find(({ own, peer }) => own === this.confirmed && peer === this.peer?.serial)?.session;
  }

  withId(id: Id): Session | undefined {
    return this.made.find(({ session }) => session.id === id)?.session;
  }

  /** From a hello of the other end's present life. A Refusal leaves all as it was. */
  take({ serial, key }: Half, hasRestarted: boolean): void {
    if (!hasRestarted && serial <= (this.peer?.serial ?? 0)) return;
    const peer = { serial, key: key.toString('base64url') };
    const halves = this.former ? [this.own, this.former] : [this.own];
    const made = halves.map((own) => ({
      own: own.serial,
      peer: serial,
      session: sessionOf(this.ends, own.box, peer.key),
    }));
    this.made = [...made, ...this.made.filter((each) => !hasRestarted && each.peer === this.peer?.serial)];
    this.peer = peer;
  }

  confirm({ holds }: Half): void {
    if (holds !== this.own.serial) return;
    this.confirmed = holds;
    this.former = undefined;
  }

  renew(): void {
    const { peer, own: former } = this;
    if (!peer || !this.isConfirmed) return;
    const own = { serial: former.serial + 1, box: boxOf(this.random(32)) };
    const session = sessionOf(this.ends, own.box, peer.key);
    this.made = [
      { own: own.serial, peer: peer.serial, session },
      ...this.made.filter((each) => each.own === former.serial),
    ];
    this.former = former;
    this.own = own;
  }

  /** Gives up waiting for the other end to confirm. Nothing passes until a hello has brought it the new half. */
  retire(): void {
    if (this.isConfirmed) return;
    this.confirmed = this.own.serial;
    this.former = undefined;
    this.made = this.made.filter(({ own }) => own === this.confirmed);
  }
}
