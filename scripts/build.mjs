// Builds dist/, first installing the dependencies if this is a fresh clone.
// Prints to standard error only, so that `npm start -s -- --json` can be piped.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, rmSync } from 'node:fs';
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

if (existsSync(compiler)) {
  rmSync('dist', { recursive: true, force: true });
  run(compiler);
  const page = 'services/monitor/page';
  if (existsSync(page))
    cpSync(page, `dist/${page}`, { recursive: true, filter: (path) => !path.endsWith('.ts') });
  chmodSync('dist/services/cli/main.js', 0o755);
} else {
  // npm runs this script again, as `prepare`, once the compiler is there.
  // `npm ci` refuses the flags that it would inherit from a global install.
  for (const flag of ['global', 'location', 'allow_scripts']) delete env[`npm_config_${flag}`];
  run('npm', 'ci', '--include=dev', '--no-audit', '--no-fund');
}
