// Two CRC-8s over x^8 + x^5 + x^4 + 1.
import { Refusal } from '../input/refusal.js';

/** Sensirion's and Aosong's: high bit first, from 0xff. */
export function crc8(bytes: Iterable<number>): number {
  let crc = 0xff;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x80 ? 0x31 : 0)) & 0xff;
  }
  return crc;
}

/** 1-Wire's: low bit first, from 0. */
export function crc8Maxim(bytes: Iterable<number>): number {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? 0x8c : 0);
  }
  return crc;
}

/** Refuses a frame whose last byte is not the CRC of the rest. */
export function checkCrc(frame: Buffer, crc: (bytes: Buffer) => number, otherCause?: string): void {
  if (crc(frame.subarray(0, -1)) !== frame.at(-1)) {
    const problem = 'the answer fails its CRC: check the wiring and pull-up resistors, or shorten the cable';
    throw new Refusal(otherCause ? `${problem}. ${otherCause}` : problem);
  }
}
