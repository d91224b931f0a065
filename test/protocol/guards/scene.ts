// Five real nodes, stopped in the middle of round 3, so that a test can put one message to one of them.
import '../privacy/whole-transfers.js';
import { afterEach, expect, vi } from 'vitest';
import { systemRandom } from '../../../protocol/crypto/random.js';
import { sealFor } from '../../../protocol/link/sealing.js';
import { level, withLiar } from '../liars/liar.js';
import { heard } from '../tap.js';

afterEach(() => vi.restoreAllMocks());

export const GOSSIP = { committee: undefined, channels: [{ ...level, tolerance: 2 ** 16 }] };
export const OTHER_ID = '0123456789abcdef';

/**
 * The messages that `isHeld` picks never arrive. It is their kind, or a function.
 * On a committee, the `line` begins with the chair and its two other seats.
 */
export function stoppedAt(isHeld, changes, read = () => ({ level: 5 })) {
  const [sent, held] = [[], []];
  let isOn = false;
  const network = withLiar({
    changes: { committee: { collusion: 2 }, format: 3, ...changes },
    read,
    route(from, to, bytes) {
      if (!isOn) return [1];
      const message = { from, to, bytes, ...heard(bytes) };
      const isKept = typeof isHeld === 'function' ? isHeld(message) : message.kind === isHeld;
      sent.push(message);
      if (isKept) held.push(message);
      return isKept ? [] : [1];
    },
  });
  isOn = true;
  // Short of the first tick, at which they would try again.
  network.wait(1045);

  const nodeOf = (name) => network.simulation.running.get(name).node;
  const linkOf = (name, other) => nodeOf(name).links.named(other);

  /** The receiver's outputs, with each message in the clear. None of them is delivered. */
  function deliver(from, to, bytes) {
    const [node, { now }] = [nodeOf(to), network.agenda];
    const outputs = node.handle({ type: 'message', from, bytes }, now);
    while (node.wakeAt <= now) outputs.push(...node.handle({ type: 'timer' }, now));
    return outputs.map((output) => ({ ...output, ...heard(output.bytes) }));
  }

  /** The message as its sender would write it, but for any changes to the `header`. */
  function write({ from, to, header, ...message }) {
    const { links, protocol } = nodeOf(from);
    const { ownId, peerId } = linkOf(from, to);
    const usual = { from: ownId, to: peerId, round: links.round, digest: protocol.digest };
    return protocol.wire.encode({ ...usual, ...header }, message, network.roster);
  }

  function put(message, underLongTermKey = message.kind === 'hello') {
    const { from, to } = message;
    return deliver(from, to, sealFor(linkOf(from, to), write(message), underLongTermKey, systemRandom));
  }

  const heldFor = (name) => held.find(({ to }) => to === name);
  return { ...network, sent, held, heldFor, nodeOf, linkOf, put };
}

export const kindsIn = (outputs) => outputs.flatMap(({ kind }) => kind ?? []);

/** What a node gives out for a message that it refuses in these words, and for nothing else. */
export const refusal = (detail) => [expect.objectContaining({ type: 'dropped', detail })];
