import { randomBytes } from 'node:crypto';

/** The protocol's only source of randomness. Anything but `systemRandom` is for tests and simulations. */
export type Random = (length: number) => Buffer;

export const systemRandom: Random = (length) => randomBytes(length);
