const KIB = 1024;
const MIB = 1024 * KIB;

/** docs/broker.md says what happens at each. */
export const LIMITS = {
  packetBytes: 512 * KIB,
  loginPacketBytes: 4 * KIB,
  /** On MQTT 5: all of a PUBLISH but its payload. Its properties are written anew for each subscriber. */
  publishHeaderBytes: 4 * KIB,
  /** It may hold several packets. */
  webSocketMessageBytes: MIB,
  /** All that a WebSocket may send before it has logged in, with room for what follows on the login's heels. */
  webSocketLoginBytes: 256 * KIB,
  loginMs: 10_000,
  /** How long a client stays once its token is used: the reply to its enrolment may still be on its way. */
  usedTokenMs: 5000,
  /** For each connection. One second's worth may come at once. */
  packetsPerSecond: 20_000,
  bytesPerSecond: 16 * MIB,
  /** QoS 2 messages that await their PUBREL. */
  unreleasedMessages: 1000,

  connections: 2048,
  connectionsPerAccount: 16,
  /** Connections that have not logged in yet. Loopback is exempt. */
  waitingPerAddress: 64,
  /** The same behind a proxy, where all share one address. The one that has waited longest gives way. */
  waitingBehindProxy: 256,

  subscriptionsPerNode: 2048,
  /** Home Assistant subscribes to each entity's topics one by one. */
  subscriptionsPerViewer: 16_384,
  filterLength: 256,

  retainedMessages: 131_072,
  retainedBytes: 128 * MIB,
  /** The setup service is held to the totals only. */
  retainedMessagesPerUser: 2048,
  retainedBytesPerUser: 8 * MIB,

  /** Unsent bytes past which a client misses messages that are neither retained nor QoS 1. */
  lossyBacklogBytes: 2 * MIB,
  /** Unsent bytes past which a client is disconnected. */
  backlogBytes: 16 * MIB,
};

export type Limits = typeof LIMITS;
