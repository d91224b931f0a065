const KIB = 1024;
const MIB = 1024 * KIB;

/** docs/contributing/architecture.md says what happens at each. */
export const LIMITS = {
  packetBytes: 512 * KIB,
  loginPacketBytes: 4 * KIB,
  /** All of a packet but its payload or filters. Properties are written anew for each subscriber. */
  headerBytes: 4 * KIB,
  /** Home Assistant sends 500. */
  filtersPerPacket: 1000,
  /** The payload of a status, or of a notice about terms: every member gets a copy. */
  broadcastBytes: KIB,
  /** It may hold several packets. */
  webSocketMessageBytes: MIB,
  /** All that a WebSocket may send before it has logged in, with room for what follows on the login's heels. */
  webSocketLoginBytes: 256 * KIB,
  loginMs: 10_000,
  /** How long a client stays once its token is used: the reply to its enrolment may still be on its way. */
  usedTokenMs: 5000,
  /** For each account; allowance.ts says what a step is. */
  stepsPerSecond: 20_000,
  bytesPerSecond: 16 * MIB,
  shareOfTime: 0.25,
  /** From an account to each of its audiences, as audiences.ts has them. */
  frequentPerSecond: 1000,
  rarePerSecond: 10,
  audienceBytesPerSecond: 512 * KIB,
  birthsPerMinute: 12,
  /** QoS 2 messages that await their PUBREL. */
  unreleasedMessages: 1000,

  connections: 2048,
  connectionsPerAccount: 16,
  /** Connections that have not logged in yet. Loopback is exempt. */
  waitingPerAddress: 64,
  /** The same behind a proxy, where all share one address. The one that has waited longest gives way. */
  waitingBehindProxy: 256,

  /** For each account. */
  subscriptionsPerNode: 2048,
  /** Home Assistant subscribes to each entity's topics one by one. */
  subscriptionsPerViewer: 32_768,
  filterLength: 256,
  filterLevels: 16,

  retainedMessages: 131_072,
  retainedBytes: 128 * MIB,
  /** The setup service is held to the totals only. */
  retainedMessagesPerUser: 2048,
  retainedBytesPerUser: 8 * MIB,

  /** Unsent bytes past which a client misses messages that are neither retained nor QoS 1. */
  lossyBacklogBytes: 2 * MIB,
  /** Unsent bytes of one account, past which its slowest client is disconnected. */
  backlogBytes: 16 * MIB,
};

export type Limits = typeof LIMITS;
