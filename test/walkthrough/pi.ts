// A folder that stands for one Pi, with a DS18B20 and GPIO27, and terminals to type the walk-through into.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { crc8Maxim } from '../../sensors/crc.js';
import { launch } from '../cli.js';
import { scratchFolder } from '../network.js';

const PIN = 'sys/class/gpio/gpio539';

export function virtualPi(variables) {
  const root = scratchFolder();
  const preload = pathToFileURL(resolve('test/walkthrough/virtual-pi.mjs'));
  const env = { ...variables, VIRTUAL_PI: root, NODE_OPTIONS: `--import=${preload}` };

  function save(file, text) {
    mkdirSync(dirname(join(root, file)), { recursive: true });
    writeFileSync(join(root, file), text);
  }

  function setTemperature(celsius) {
    const scratchpad = Buffer.from('00004b467fff1010', 'hex');
    scratchpad.writeInt16LE(celsius * 16);
    const bytes = [...scratchpad, crc8Maxim(scratchpad)].map((byte) => byte.toString(16).padStart(2, '0'));
    save('sys/bus/w1/devices/28-0123456789ab/w1_slave', `${bytes.join(' ')} : YES\n`);
  }

  /** In a new folder. Paths under /etc and /var lie in the Pi's, and a unit is started by its `ExecStart`. */
  function terminal(name) {
    const folder = join(root, 'home', name);
    mkdirSync(folder);
    let running;

    async function type(written) {
      const line = written.replace(/^sudo /, '').replaceAll(/ (?=\/(etc|var)\/)/g, ` ${root}`);
      const [, unit] = /^systemctl enable --now (\S+)$/.exec(line) ?? [];
      if (unit) {
        const text = readFileSync(join(root, `etc/systemd/system/${unit}.service`), 'utf8');
        return type(/^ExecStart=(.*)$/m.exec(text)[1]);
      }
      if (!line.startsWith('odin ')) {
        return execFileSync('sh', ['-c', line], {
          cwd: folder,
          env: { ...process.env, HOME: dirname(folder) },
        });
      }
      const odin = launch(line.split(' ').slice(1), env, folder);
      onTestFinished(() => odin.kill('SIGKILL'));
      if (/^odin (hub|agent)\b/.test(line)) {
        running = odin;
        return odin.printed;
      }
      const ended = await odin.ended;
      expect(ended.code, `${line}\n${ended.stdout}${ended.stderr}`).toBe(0);
      return ended;
    }

    const pressCtrlC = async () => expect((await running.kill('SIGINT')).code).toBe(0);
    return { folder, type, pressCtrlC };
  }

  for (const folder of ['home', 'etc/systemd/system', 'var/lib'])
    mkdirSync(join(root, folder), { recursive: true });
  symlinkSync(resolve(), join(root, 'home/odin'));
  save('sys/class/gpio/export', '');
  save('sys/class/gpio/gpiochip512/label', 'pinctrl-bcm2711\n');
  save('sys/class/gpio/gpiochip512/base', '512\n');
  for (const file of ['value', 'direction', 'active_low']) save(`${PIN}/${file}`, '0');
  return {
    setTemperature,
    terminal,
    isRelayOn: () => readFileSync(join(root, PIN, 'value'), 'utf8') === '1',
  };
}
