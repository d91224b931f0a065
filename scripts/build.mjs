// Builds dist/, first installing the dependencies if this is a fresh clone.
// Prints to standard error only, so that `npm start -s -- --json` can be piped.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

function run(command, args, settings = {}) {
  const { status } = spawnSync(command, args, {
    stdio: ['ignore', 2, 2],
    env: { ...process.env, ...settings },
  });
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

// A Zero 2 W has about 400 MB, so no step runs inside another, and each collects its garbage early.
function install() {
  // `npm ci` refuses the flags that it would inherit from a global install.
  for (const flag of ['global', 'location', 'allow_scripts']) delete env[`npm_config_${flag}`];
  const NODE_OPTIONS = `--max-semi-space-size=1 --max-old-space-size=256 ${env.NODE_OPTIONS ?? ''}`;
  const CXXFLAGS = `--param=ggc-min-heapsize=16384 --param=ggc-min-expand=5 ${env.CXXFLAGS ?? ''}`;
  run('npm', ['ci', '--include=dev', '--ignore-scripts', '--maxsockets=3', '--no-audit', '--no-fund'], {
    NODE_OPTIONS,
  });
  for (const addon of ['epoll', 'i2c-bus']) {
    const { status } = spawnSync('npm', ['rebuild', addon], {
      stdio: 'ignore',
      env: { ...env, NODE_OPTIONS, CXXFLAGS },
    });
    if (status !== 0)
      console.error(
        `odin: only real sensors and pins need ${addon}, which did not compile. "npm rebuild ${addon}" says why.`,
      );
  }
}

function compile() {
  rmSync('dist', { recursive: true, force: true });
  // `npm run lint` checks the types.
  run(compiler, ['--noCheck', '--singleThreaded']);
  for (const page of ['services/monitor/page', 'services/agent/page'].filter(existsSync))
    cpSync(page, `dist/${page}`, { recursive: true, filter: (path) => !path.endsWith('.ts') });
  chmodSync('dist/services/cli/main.js', 0o755);
}

if (!existsSync(compiler)) install();
compile();
