/** Writes the router's deliveries as PUBLISH packets, in each version of MQTT. */
import { generate, type IPublishPacket } from 'mqtt-packet';
import { encodePublish } from '../publish-packet.js';
import type { Delivery, Outlet } from './router.js';
import type { TrafficLimiter } from './traffic-limits.js';

/** The most that an MQTT 5 client is sent ahead of its acknowledgements, if it would take more. */
const MOST_UNACKNOWLEDGED = 1024;

/** About what a waiting packet takes in memory, besides its bytes. */
const OVERHEAD_BYTES = 256;

export function outletFor311(stream: TrafficLimiter): Outlet {
  return {
    deliver({ message, id, retain, mayDrop }) {
      const packet = encodePublish(message, id, retain);
      if (stream.hasRoom(mayDrop)) stream.send(packet);
      return packet.length;
    },
    onceSent: (next) => stream.onceSent(next),
  };
}

/** Keeps to the client's Receive Maximum and Maximum Packet Size. What has to wait keeps its order. */
export class OutletFor5 implements Outlet {
  private readonly unacknowledged = new Set<number>();
  private readonly waiting: { id: number; packet: Uint8Array }[] = [];
  private waitingBytes = 0;
  private afterWaiting: (() => void) | undefined;

  constructor(
    private readonly stream: TrafficLimiter,
    private readonly receiveMaximum: number = MOST_UNACKNOWLEDGED,
    private readonly maximumPacketSize: number = Number.POSITIVE_INFINITY,
  ) {}

  deliver({ message, id, retain, mayDrop, subscriptionIds }: Delivery): number {
    const { topic, payload } = message;
    const subscriptionIdentifier = subscriptionIds.length > 0 ? subscriptionIds : undefined;
    const properties = { ...message.properties, subscriptionIdentifier } as IPublishPacket['properties'];
    const packet = generate(
      { cmd: 'publish', topic, payload, qos: id ? 1 : 0, messageId: id, retain, dup: false, properties },
      { protocolVersion: 5 },
    );
    if (packet.length <= this.maximumPacketSize && this.stream.hasRoom(mayDrop, this.waitingBytes)) {
      // Copied out of Node's shared pool, or it would keep 8 KiB alive while it waits.
      this.waiting.push({ id, packet: new Uint8Array(packet) });
      this.waitingBytes += packet.length + OVERHEAD_BYTES;
      this.sendWaiting();
    }
    return packet.length;
  }

  onceSent(next: () => void): void {
    this.afterWaiting = next;
    this.sendWaiting();
  }

  acknowledged(id: number): void {
    if (this.unacknowledged.delete(id)) this.sendWaiting();
  }

  private sendWaiting(): void {
    const { unacknowledged, waiting, stream } = this;
    const most = Math.min(this.receiveMaximum, MOST_UNACKNOWLEDGED);
    for (let first = waiting[0]; first; first = waiting[0]) {
      const { id, packet } = first;
      if (id && (unacknowledged.size >= most || unacknowledged.has(id))) return;
      if (id) unacknowledged.add(id);
      waiting.shift();
      this.waitingBytes -= packet.length + OVERHEAD_BYTES;
      stream.send(packet);
    }
    if (this.afterWaiting) stream.onceSent(this.afterWaiting);
    this.afterWaiting = undefined;
  }
}
