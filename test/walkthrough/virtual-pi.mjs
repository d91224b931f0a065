// Preloaded into `odin`: it then finds /sys and /dev in the folder that VIRTUAL_PI names, so the real drivers run on files.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

const moved = (path) => (/^\/(sys\/|dev$|dev\/i2c-)/.test(path) ? process.env.VIRTUAL_PI + path : path);

for (const [module, names] of [
  [fs, ['existsSync', 'openSync', 'readFileSync', 'writeFileSync']],
  [fs.promises, ['access', 'open', 'readdir', 'realpath']],
]) {
  for (const name of names) {
    const real = module[name];
    module[name] = (path, ...rest) => real(moved(path), ...rest);
  }
}
syncBuiltinESMExports();
