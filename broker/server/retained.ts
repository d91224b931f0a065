import type { Identity } from '../access.js';
import type { Limits } from './limits.js';
import type { Message } from './message.js';
import { TopicTree } from './topic-tree.js';

interface Usage {
  messages: number;
  bytes: number;
}

interface Entry extends Message {
  bytes: number;
  chargedTo: Usage;
  keptAt: number;
}

/** Retained messages, in memory. Each writer has a share, so that one cannot crowd out the rest. */
export class Retained {
  private readonly tree = new TopicTree<Entry>();
  private readonly total: Usage = { messages: 0, bytes: 0 };
  private readonly usageOf = new Map<string, Usage>();

  constructor(private readonly limits: Limits) {}

  /** False if there is no room. The topic's earlier message goes either way: it is out of date. */
  keep(message: Message, writer: Identity): boolean {
    const { topic, payload, properties } = message;
    const bytes = payload.length + (properties ? JSON.stringify(properties).length : 0);
    const levels = topic.split('/');
    const earlier = this.tree.get(levels);
    if (earlier) this.charge(earlier, -1);
    const usage = this.usageOf.get(writer.username) ?? { messages: 0, bytes: 0 };
    this.usageOf.set(writer.username, usage);
    if (payload.length === 0 || !this.hasRoom(writer, usage, bytes)) {
      this.tree.set(levels, undefined);
      return payload.length === 0;
    }
    // A copy of its own: the payload is a view that would keep a whole socket read alive.
    const copy = Buffer.alloc(payload.length, payload);
    const entry = { bytes, chargedTo: usage, keptAt: performance.now(), ...message, payload: copy };
    this.charge(entry, 1);
    this.tree.set(levels, entry);
    return true;
  }

  /** A message with an expiry interval comes with what is left of it, or as `undefined`, like a miss. */
  *matchedBy(filter: string[]): Generator<Message | undefined> {
    for (const entry of this.tree.matchedBy(filter)) {
      if (entry?.properties?.messageExpiryInterval === undefined) yield entry;
      else {
        const { properties, keptAt } = entry;
        const left = Math.ceil(entry.properties.messageExpiryInterval - (performance.now() - keptAt) / 1000);
        yield left > 0 ? { ...entry, properties: { ...properties, messageExpiryInterval: left } } : undefined;
      }
    }
  }

  private hasRoom({ role }: Identity, usage: Usage, bytes: number): boolean {
    const { limits, total } = this;
    if (total.messages >= limits.retainedMessages || total.bytes + bytes > limits.retainedBytes) return false;
    if (role === 'service') return true;
    return (
      usage.messages < limits.retainedMessagesPerUser && usage.bytes + bytes <= limits.retainedBytesPerUser
    );
  }

  private charge({ chargedTo, bytes }: Entry, sign: 1 | -1): void {
    for (const usage of [this.total, chargedTo]) {
      usage.messages += sign;
      usage.bytes += sign * bytes;
    }
  }
}
