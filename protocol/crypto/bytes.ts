import { hkdfSync } from 'node:crypto';
import { Refusal } from '../../input/refusal.js';

export function toBigInt(bytes: Buffer): bigint {
  return bytes.length === 0 ? 0n : BigInt(`0x${bytes.toString('hex')}`);
}

/** Big-endian, in exactly `length` bytes. */
export function toBytes(value: bigint, length: number): Buffer {
  const hex = value.toString(16);
  if (value < 0n || hex.length > length * 2) throw new RangeError(`a number does not fit in ${length} bytes`);
  return Buffer.from(hex.padStart(length * 2, '0'), 'hex');
}

/** HKDF-SHA-256. The context is encoded as JSON, so that no two contexts run together. */
export function derive(secret: Buffer, length: number, ...context: (string | number)[]): Buffer {
  return Buffer.from(hkdfSync('sha256', secret, 'odin', JSON.stringify(context), length));
}

/** A scalar in [1, order), from 48 uniform bytes. The bias is below 2^-128. */
export function toScalar(uniform: Buffer, order: bigint): bigint {
  return (toBigInt(uniform) % (order - 1n)) + 1n;
}

/** An element of a list whose length has been checked. */
export function at<T>(list: ArrayLike<T>, index: number): T {
  const element = list[index];
  if (element === undefined) throw new RangeError(`no element at ${index}`);
  return element;
}

/** Of equal lengths. */
export function xor(a: Buffer, b: Buffer): Buffer {
  const result = Buffer.allocUnsafe(a.length);
  for (let i = 0; i < a.length; i++) result[i] = (a[i] as number) ^ (b[i] as number);
  return result;
}

export function and(a: Buffer, b: Buffer): Buffer {
  const result = Buffer.allocUnsafe(a.length);
  for (let i = 0; i < a.length; i++) result[i] = (a[i] as number) & (b[i] as number);
  return result;
}

/** Bit strings have their first bit lowest. */
export function bitAt(bits: Uint8Array, index: number): number {
  return ((bits[index >> 3] as number) >> (index & 7)) & 1;
}

export function packBits(count: number, bit: (index: number) => number | boolean): Buffer {
  const bits = Buffer.alloc(Math.ceil(count / 8));
  for (let i = 0; i < count; i++) if (bit(i)) (bits[i >> 3] as number) |= 1 << (i & 7);
  return bits;
}

export class Writer {
  private buffer: Buffer;
  private length = 0;

  /** It grows past `room` as needed. */
  constructor(room: number = 128) {
    this.buffer = Buffer.allocUnsafe(room);
  }

  /** Gives the offset of so many more bytes. */
  private extend(count: number): number {
    const offset = this.length;
    this.length += count;
    if (this.length > this.buffer.length) this.buffer = Buffer.concat([this.buffer], 2 * this.length);
    return offset;
  }

  byte(value: number): this {
    const offset = this.extend(1);
    this.buffer[offset] = value;
    return this;
  }

  bytes(bytes: Buffer): this {
    const offset = this.extend(bytes.length);
    this.buffer.set(bytes, offset);
    return this;
  }

  hex(text: string): this {
    const offset = this.extend(text.length >> 1);
    if (2 * this.buffer.write(text, offset, 'hex') !== text.length)
      throw new RangeError('an id is not in hex');
    return this;
  }

  /** Seven bits a byte, lowest first. */
  count(value: number): this {
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.byte((rest % 128) + 128);
    return this.byte(rest);
  }

  sized(bytes: Buffer): this {
    return this.count(bytes.length).bytes(bytes);
  }

  integers(values: readonly bigint[], length: number): this {
    for (const value of values) this.bytes(toBytes(value, length));
    return this;
  }

  finish(): Buffer {
    return this.length === this.buffer.length ? this.buffer : this.buffer.subarray(0, this.length);
  }
}

/** Every read is bounded by the bytes that are there, and refuses anything else. */
export class Reader {
  private offset = 0;

  constructor(private readonly source: Buffer) {}

  /** Gives the offset of the bytes that it has passed. */
  private skip(length: number): number {
    if (this.offset + length > this.source.length) throw new Refusal('the message is cut short');
    this.offset += length;
    return this.offset - length;
  }

  bytes(length: number): Buffer {
    return this.source.subarray(this.skip(length), this.offset);
  }

  hex(length: number): string {
    return this.source.toString('hex', this.skip(length), this.offset);
  }

  count(most: number = 2 ** 48): number {
    let value = 0;
    for (let place = 1; place <= 2 ** 42; place *= 128) {
      const digit = this.source[this.offset++];
      if (digit === undefined) throw new Refusal('the message is cut short');
      value += (digit % 128) * place;
      if (value > most) break;
      if (digit < 128) return value;
    }
    throw new Refusal('a number in the message is out of range');
  }

  sized(): Buffer {
    return this.bytes(this.count());
  }

  integers(count: number, length: number): bigint[] {
    return Array.from({ length: count }, () => toBigInt(this.bytes(length)));
  }

  finish(): void {
    if (this.offset < this.source.length) throw new Refusal('the message has bytes left over');
  }
}
