// How messages cross between the agent's two threads, with each Buffer still a Buffer on the far side.
// V8's serializer can do that for any message. Pair messages are many, and cross faster with their bytes as text.
import { deserialize, serialize } from 'node:v8';
import type { Output } from '../../../protocol/events.js';
import type { KeyMaker } from '../../lib/enrolment/key-maker.js';
import type { Input } from './loop.js';

export type ToWorker = Input | { type: 'call'; id: number; method: keyof KeyMaker; argument: unknown };

export type FromWorker =
  | { type: 'outputs'; outputs: Output[] }
  | { type: 'read'; round: number }
  | { type: 'failure'; failure: string }
  | { type: 'return'; id: number; result?: unknown; failure?: string };

type Crossing = ToWorker | FromWorker;

/** A pair message's other end, and its bytes. */
type Letter = [member: string, text: string];

export type Packed = Uint8Array | { received: Letter } | { outputs: (Letter | Output)[] };

const letterOf = (member: string, bytes: Buffer): Letter => [member, bytes.toString('latin1')];
const bytesOf = ([, text]: Letter): Buffer => Buffer.from(text, 'latin1');

export function pack(message: Crossing): Packed {
  if (message.type === 'message') return { received: letterOf(message.from, message.bytes) };
  if (message.type !== 'outputs') return serialize(message);
  // No other output holds a Buffer.
  return {
    outputs: message.outputs.map((each) => (each.type === 'send' ? letterOf(each.to, each.bytes) : each)),
  };
}

export function unpack(packed: Packed): Crossing {
  if (packed instanceof Uint8Array) return deserialize(packed);
  if ('received' in packed)
    return { type: 'message', from: packed.received[0], bytes: bytesOf(packed.received) };
  return {
    type: 'outputs',
    outputs: packed.outputs.map((each) =>
      Array.isArray(each) ? { type: 'send', to: each[0], bytes: bytesOf(each) } : each,
    ),
  };
}
