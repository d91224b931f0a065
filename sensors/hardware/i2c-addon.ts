import { Refusal } from '../../input/refusal.js';
import { loadAddon } from './addon.js';
import { mayBeEeprom, type OpenDevice } from './i2c.js';

type Received = Promise<{ bytesRead: number; buffer: Buffer }>;

interface Bus {
  i2cFuncs(): Promise<{ smbusQuick: number }>;
  writeQuick(address: number, bit: 0): Promise<void>;
  receiveByte(address: number): Promise<number>;
  i2cRead(address: number, length: number, buffer: Buffer): Received;
  i2cWrite(address: number, length: number, buffer: Buffer): Promise<unknown>;
  readI2cBlock(address: number, register: number, length: number, buffer: Buffer): Received;
  writeI2cBlock(address: number, register: number, length: number, buffer: Buffer): Promise<unknown>;
  close(): Promise<void>;
}

async function whole(received: Received): Promise<Buffer> {
  const { bytesRead, buffer } = await received;
  if (bytesRead < buffer.length) throw new Refusal('the chip broke off its answer: check the wiring');
  return buffer;
}

/** Opened anew for each transaction, so that a bus that went away and came back is found again. */
export const openI2cDevice: OpenDevice = async (number, address) => {
  const bus = await loadAddon<{ openPromisified(bus: number): Promise<Bus> }>('i2c-bus').openPromisified(
    number,
  );
  return {
    async probe() {
      if (!mayBeEeprom(address) && (await bus.i2cFuncs()).smbusQuick) await bus.writeQuick(address, 0);
      else await bus.receiveByte(address);
    },
    async write(bytes) {
      await bus.i2cWrite(address, bytes.length, Buffer.from(bytes));
    },
    async writeRegister(register, bytes) {
      await bus.writeI2cBlock(address, register, bytes.length, Buffer.from(bytes));
    },
    read: (length) => whole(bus.i2cRead(address, length, Buffer.alloc(length))),
    readRegister: (register, length) =>
      whole(bus.readI2cBlock(address, register, length, Buffer.alloc(length))),
    close: () => bus.close(),
  };
};
