// Builds dist/, first installing the dependencies if this is a fresh clone.
// Prints to standard error only, so that `npm start -s -- --json` can be piped.
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

function run(command, ...args) {
  const { status } = spawnSync(command, args, { stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

// To build a git URL, npm runs a second npm in a temporary clone, and marks it with this variable.
// That one inherits --global, and so installs a link to the clone, which the first then deletes.
const { env } = process;
const isGlobal = env.npm_config_global === 'true' || env.npm_config_location === 'global';
if (env._PACOTE_NO_PREPARE_ && isGlobal && env.npm_config_install_links !== 'true') {
  console.error(
    'odin: from a git URL, npm would install only a link to a folder that it then deletes.\n' +
      'Run the same command again with --install-links. Until then, an earlier install may be gone.',
  );
  process.exit(1);
}

const compiler = 'node_modules/.bin/tsc';

// The lock file names no registry, so npm would read the whole history of every package to find its archive.
// That takes 100 MB more with npm 9. This copy gives each the usual address on the user's own registry.
function addressedLock() {
  const registry = execFileSync('npm', ['config', 'get', 'registry'], { encoding: 'utf8' })
    .trim()
    .replace(/\/$/, '');
  const lock = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  for (const [path, entry] of Object.entries(lock.packages)) {
    const name = entry.name ?? path.split('node_modules/').at(-1);
    if (path) entry.resolved = `${registry}/${name}/-/${basename(name)}-${entry.version}.tgz`;
  }
  return JSON.stringify(lock);
}

function download() {
  // `npm ci` refuses the flags that it would inherit from a global install.
  for (const flag of ['global', 'location', 'allow_scripts']) delete env[`npm_config_${flag}`];
  const ci = ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'];
  cpSync('package.json', 'dist/package.json');
  writeFileSync('dist/package-lock.json', addressedLock());
  const { status } = spawnSync('npm', [...ci, '--prefix=dist', '--maxsockets=3'], {
    stdio: 'ignore',
    env: {
      ...env,
      NODE_OPTIONS: `--max-semi-space-size=1 --max-old-space-size=128 ${env.NODE_OPTIONS ?? ''}`,
      MALLOC_ARENA_MAX: '1',
      MALLOC_MMAP_THRESHOLD_: '65536',
    },
  });
  // A registry may keep its archives elsewhere. For any other fault, this says what is wrong.
  if (status !== 0) return run('npm', ...ci);
  rmSync('node_modules', { recursive: true, force: true });
  renameSync('dist/node_modules', 'node_modules');
}

function compileAddon(name) {
  const CXXFLAGS = `--param=ggc-min-heapsize=16384 --param=ggc-min-expand=5 ${env.CXXFLAGS ?? ''}`;
  const { status } = spawnSync('node-gyp', ['rebuild'], {
    cwd: `node_modules/${name}`,
    stdio: 'ignore',
    env: { ...env, CXXFLAGS },
  });
  if (status !== 0)
    console.error(
      `odin: ${name} did not compile, and only I2C and GPIO need it. "npm rebuild ${name}" says why.`,
    );
}

function compile() {
  rmSync('dist', { recursive: true, force: true });
  // `npm run lint` checks the types.
  run(compiler, '--noCheck', '--singleThreaded');
  for (const page of ['services/monitor/page', 'services/agent/page'].filter(existsSync))
    cpSync(page, `dist/${page}`, { recursive: true, filter: (path) => !path.endsWith('.ts') });
  chmodSync('dist/services/cli/main.js', 0o755);
}

// A Zero 2 W has about 400 MB, so the steps run one after another, and each collects its garbage early.
if (!existsSync(compiler)) {
  console.error('odin: installing the dependencies');
  download();
  for (const name of ['epoll', 'i2c-bus']) compileAddon(name);
}
compile();
