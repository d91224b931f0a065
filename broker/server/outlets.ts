/** Writes the router's deliveries as PUBLISH packets, in each version of MQTT. */
import { generate, type IPublishPacket } from 'mqtt-packet';
import { type Outbox, OVERHEAD_BYTES } from './outbox.js';
import type { Delivery, Outlet } from './router.js';

/** The most that an MQTT 5 client is sent ahead of its acknowledgements, if it would take more. */
const MOST_UNACKNOWLEDGED = 1024;

function packetOf({ message: { topic, payload }, id, retain }: Delivery): IPublishPacket {
  return { cmd: 'publish', topic, payload, qos: id ? 1 : 0, messageId: id, retain, dup: false };
}

export function outletFor311(outbox: Outbox): Outlet {
  return {
    deliver(delivery) {
      if (!outbox.hasRoom(delivery.mayDrop)) return 0;
      const packet = generate(packetOf(delivery));
      outbox.send(packet);
      return packet.length;
    },
    onceSent: (next) => outbox.onceSent(next),
  };
}

/** Keeps to the client's Receive Maximum and Maximum Packet Size. What has to wait keeps its order. */
export class OutletFor5 implements Outlet {
  private readonly unacknowledged = new Set<number>();
  private readonly waiting: { id: number; packet: Uint8Array }[] = [];
  private afterWaiting: (() => void) | undefined;

  constructor(
    private readonly outbox: Outbox,
    private readonly receiveMaximum: number = MOST_UNACKNOWLEDGED,
    private readonly maximumPacketSize: number = Number.POSITIVE_INFINITY,
  ) {}

  deliver(delivery: Delivery): number {
    const { message, id, mayDrop, subscriptionIds } = delivery;
    if (!this.outbox.hasRoom(mayDrop)) return 0;
    const subscriptionIdentifier = subscriptionIds.length > 0 ? subscriptionIds : undefined;
    const properties = { ...message.properties, subscriptionIdentifier } as IPublishPacket['properties'];
    const packet = generate({ ...packetOf(delivery), properties }, { protocolVersion: 5 });
    // mqtt-packet gives no bytes for what it cannot write. Their id would never be acknowledged.
    if (packet.length > 0 && packet.length <= this.maximumPacketSize) {
      // Copied out of Node's shared pool, or it would keep 8 KiB alive while it waits.
      this.waiting.push({ id, packet: new Uint8Array(packet) });
      this.outbox.heldBytes += packet.length + OVERHEAD_BYTES;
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
    const { unacknowledged, waiting, outbox } = this;
    const most = Math.min(this.receiveMaximum, MOST_UNACKNOWLEDGED);
    for (let first = waiting[0]; first; first = waiting[0]) {
      const { id, packet } = first;
      if (id && (unacknowledged.size >= most || unacknowledged.has(id))) return;
      if (id) unacknowledged.add(id);
      waiting.shift();
      outbox.heldBytes -= packet.length + OVERHEAD_BYTES;
      outbox.send(packet);
    }
    if (this.afterWaiting) outbox.onceSent(this.afterWaiting);
    this.afterWaiting = undefined;
  }
}
