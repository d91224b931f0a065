export const LIMITS = {
  members: 1024,
  channels: 16,
  rules: 32,
  conditions: 8,
  seats: 32,
  shortestPeriod: 100,
} as const;

/** The newest roster format, and wire version, that this release knows. */
export const NEWEST_FORMAT = 2;
