export const LIMITS = {
  members: 1024,
  channels: 16,
  rules: 32,
  conditions: 8,
  seats: 32,
  shortestPeriod: 100,
  shortestAverage: 1000,
  longestAverage: 86_400_000,
} as const;

/** With fewer readings, the bit would be about one neighbour. */
export const LEAST_CONTRIBUTORS = 3;

/** The newest roster format, and wire version, that this release knows. */
export const NEWEST_FORMAT = 3;
