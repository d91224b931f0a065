/** Takes a socket's bytes. Plain publishes are delivered from here, and all else goes on to mqtt.js, in order. */
import { Framing } from '../framing.js';
import { decodePlainPublish, type Published } from '../publish-packet.js';

/** The most that MQTT can frame. */
const LONGEST_PACKET = 2 ** 28 - 1;

export class Inlet {
  private readonly framing = new Framing();
  /** Packets that have been dealt with, here or by mqtt.js. */
  private handled = 0;

  /** `deliver` may decline, and leave the packet to mqtt.js. */
  constructor(private readonly deliver: (published: Published) => boolean) {}

  /** For each packet that mqtt.js takes up. Until it has caught up, nothing may overtake it. */
  onHandled(): void {
    this.handled++;
  }

  /** Gives the bytes that are left for mqtt.js. */
  receive(chunk: Buffer): Buffer | undefined {
    const { framing } = this;
    let taken = 0;
    for (let start = 0; start < chunk.length; ) {
      const isFirstInLine = framing.isBetweenPackets && this.handled === framing.packets;
      const end = framing.advance(chunk, start, LONGEST_PACKET) ?? chunk.length;
      const published = isFirstInLine && framing.isBetweenPackets && decodePlainPublish(chunk, start, end);
      if (published && this.deliver(published)) {
        this.handled++;
        taken = end;
      }
      start = end;
    }
    return taken < chunk.length ? chunk.subarray(taken) : undefined;
  }
}
