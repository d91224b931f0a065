// HMAC (RFC 2104) and HKDF (RFC 5869) on Node's SHA-256. Its own `createHmac` and `hkdfSync` give the same bytes,
// but look the algorithm up afresh at each call, which was a tenth of a committee's round.
import { hash } from 'node:crypto';

const BLOCK = 64;
const DIGEST = 32;
const [INNER_PAD, OUTER_PAD] = [0x36, 0x5c];

/** Node hands out text faster than a Buffer, so messages and digests pass as text of one byte a character. */
const BYTES = 'binary';

const scratch = Buffer.alloc(1024);

function padded(key: string, pad: number, message: string): string {
  const length = BLOCK + message.length;
  const input = length <= scratch.length ? scratch.subarray(0, length) : Buffer.alloc(length);
  for (let i = 0; i < BLOCK; i++) input[i] = i < key.length ? key.charCodeAt(i) ^ pad : pad;
  input.write(message, BLOCK, BYTES);
  return hash('sha256', input, BYTES);
}

function mac(key: string, message: string): string {
  if (key.length > BLOCK) throw new RangeError('the key is longer than a block');
  return padded(key, OUTER_PAD, padded(key, INNER_PAD, message));
}

export function hmac(key: Buffer, message: Buffer): Buffer {
  return Buffer.from(mac(key.toString(BYTES), message.toString(BYTES)), BYTES);
}

export function hkdf(secret: Buffer, salt: Buffer, info: Buffer, length: number): Buffer {
  if (length > 255 * DIGEST) throw new RangeError('HKDF gives no more than 255 blocks');
  const key = mac(salt.toString(BYTES), secret.toString(BYTES));
  const context = info.toString(BYTES);
  let output = '';
  for (let count = 1, block = ''; output.length < length; count++) {
    block = mac(key, block + context + String.fromCharCode(count));
    output += block;
  }
  // Not from Node's shared pool, of which a long-lived key would keep 8 KiB alive.
  const bytes = Buffer.alloc(length);
  bytes.write(output, BYTES);
  return bytes;
}
