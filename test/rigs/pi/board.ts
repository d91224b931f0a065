// QEMU's Pi 4, from the files that run.sh made: a shell on its console, and its chip and pins from the outside.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

/** This machine's loopback, as the Pi sees it. */
export const HOST = '10.0.2.2';

/** The BCM2711's registers for pins 0 to 31. */
const GPIO = { function: 0xfe20_0000, set: 0xfe20_001c, clear: 0xfe20_0028, level: 0xfe20_0034 };

/** Returns a function that sends a line, and gives the lines that follow, up to one that matches `last`. */
function dialogue(input, output) {
  const lines = createInterface({ input, crlfDelay: Number.POSITIVE_INFINITY })[Symbol.asyncIterator]();
  return async (question, last) => {
    if (question) output.write(`${question}\n`);
    const answer = [];
    do {
      const { value, done } = await lines.next();
      if (done) throw new Error(`QEMU has ended, after:\n${answer.join('\n')}`);
      answer.push(value);
    } while (!last.test(answer.at(-1)));
    return answer;
  };
}

/** The Pi has an LM75 at 0x48 on bus 1. Await each call before the next. */
export async function bootPi(folder) {
  const libraries = 'qemu/usr/lib/x86_64-linux-gnu';
  const options = `-machine raspi4b -accel tcg -display none -no-reboot -serial stdio
    -kernel kernel -dtb pi.dtb -initrd initramfs
    -device tmp105,id=chip,bus=i2c-bus.1,address=0x48 -netdev user,id=lan,ipv6=off
    -qmp unix:monitor,server=on,wait=off -qtest unix:memory,server=on,wait=off -qtest-log none`.split(/\s+/);
  const kernelOptions = 'console=ttyAMA0 quiet loglevel=1 panic=-1 mitigations=off';
  // Through its own loader, since it may need a newer C library than this machine's.
  const qemu = spawn(
    join(folder, libraries, 'ld-linux-x86-64.so.2'),
    ['--library-path', libraries, 'qemu/usr/bin/qemu-system-aarch64', ...options, '-append', kernelOptions],
    { cwd: folder, stdio: ['pipe', 'pipe', 'inherit'] },
  );
  process.once('exit', () => qemu.kill());
  const ended = once(qemu, 'close');
  const terminal = dialogue(qemu.stdout, qemu.stdin);
  await terminal('', /the Pi is up/);
  const [monitor, memory] = ['monitor', 'memory'].map((name) => {
    const socket = connect(join(folder, name));
    return dialogue(socket, socket);
  });

  async function order(execute, args = {}) {
    const answer = await monitor(JSON.stringify({ execute, arguments: args }), /^\{"(return|error)"/);
    const { error } = JSON.parse(answer.at(-1));
    if (error) throw new Error(error.desc);
  }

  const access = async (command) => Number((await memory(command, /^(OK|FAIL|ERR)/)).at(-1).slice(3));

  /** Gives the command's status and all that it printed. */
  async function shell(command) {
    const lines = await terminal(command, /^status \d+$/);
    return { status: Number(lines.pop().split(' ')[1]), printed: lines.join('\n').trim() };
  }

  /** The USB controller can miss a card, above all one that is there at boot. */
  async function plugNetworkCard() {
    const wait = 'for second in $(seq 20); do ip link set usb0 up && break; sleep 1; done';
    for (let tries = 0; tries < 5; tries++) {
      await order('device_add', { driver: 'usb-net', id: 'card', netdev: 'lan', port: '1' });
      if ((await shell(`${wait}; ip address add 10.0.2.15/24 dev usb0`)).status === 0) return;
      await order('device_del', { id: 'card' });
      await shell('sleep 2');
    }
    throw new Error(`the Pi finds no network card:\n${(await shell('dmesg | tail -20')).printed}`);
  }

  await order('qmp_capabilities');
  await plugNetworkCard();
  await shell(`date -s @${Math.round(Date.now() / 1000)}`);
  return {
    shell,
    setTemperature: (celsius) =>
      order('qom-set', { path: '/machine/peripheral/chip', property: 'temperature', value: celsius * 1000 }),
    /** QEMU's pins have no wires. An input reads what was last set here, and raises no interrupt. */
    pull: (pin, level) => access(`writel ${level ? GPIO.set : GPIO.clear} ${2 ** pin}`),
    /** 'high' or 'low', or 'floating' unless the pin is an output. */
    async probe(pin) {
      const functions = await access(`readl ${GPIO.function + 4 * Math.floor(pin / 10)}`);
      if (((functions >> (3 * (pin % 10))) & 7) !== 1) return 'floating';
      return ((await access(`readl ${GPIO.level}`)) >> pin) & 1 ? 'high' : 'low';
    },
    async powerOff() {
      qemu.kill();
      await ended;
    },
  };
}
