// Weakens a scratch copy of the source, one way at a time, and checks that the test named for it fails.
// The known-answer vectors take no part: they catch a change, and would bless a weakness that was in them.
//
//   npm run test:weakenings [-- TEXT...]    only those with one of the texts in their title, or their test's path
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createVitest } from 'vitest/node';
import { escaped, titleOf, weakened } from './edits.mjs';
import { guards } from './guards.mjs';
import { secrets } from './secrets.mjs';

const COPIED = [
  'input',
  'protocol',
  'broker',
  'sensors',
  'config',
  'services',
  'test',
  'package.json',
  'tsconfig.json',
  'vitest.config.ts',
];
const PROPERTIES = 'test/protocol/crypto/strength/';
const LIMIT = { seconds: 180, gigabytes: 2 };

const project = fileURLToPath(new URL('../../..', import.meta.url));
const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'odin-weakenings-')));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(130));

function stopOn(problems) {
  if (problems.length === 0) return;
  console.error(problems.join('\n'));
  process.exit(1);
}

for (const name of COPIED) cpSync(join(project, name), join(scratch, name), { recursive: true });
mkdirSync(join(scratch, 'node_modules'));
// One link for each package, so that the test runner's caches stay in the copy.
for (const name of readdirSync(join(project, 'node_modules')).filter((name) => !name.startsWith('.')))
  symlinkSync(join(project, 'node_modules', name), join(scratch, 'node_modules', name));
process.chdir(scratch);

const wanted = process.argv.slice(2);
const isWanted = (each) =>
  wanted.length === 0 ||
  wanted.some((text) => `${titleOf(each)} ${each.test?.file ?? PROPERTIES}`.includes(text));
const chosen = [...secrets, ...guards].filter(isWanted);
stopOn(chosen.length > 0 ? [] : [`no weakening has "${wanted.join('" or "')}" in its title`]);
stopOn(
  chosen.filter((each) => !weakened(each)).map((each) => `no longer applies to the source: ${titleOf(each)}`),
);

const vitest = await createVitest('test', { watch: false, pool: 'threads', maxWorkers: 1, reporters: [{}] });
await vitest.standalone();

/** The tests that ran, and their errors with those of the files that did not even load. */
async function run(path, pattern = '') {
  vitest.setGlobalTestNamePattern(new RegExp(pattern));
  const specifications = await vitest.globTestSpecifications([path]);
  await vitest.runTestSpecifications(specifications);
  const modules = specifications.map(({ testModule }) => testModule);
  const tests = modules
    .flatMap((module) => [...module.children.allTests()])
    .filter((test) => test.result().state !== 'skipped');
  const errors = [
    ...modules.flatMap((module) => module.errors()),
    ...tests.flatMap((test) => test.result().errors ?? []),
  ];
  return { tests, errors };
}

function write(texts) {
  for (const [file, text] of texts) {
    writeFileSync(file, text);
    vitest.invalidateFile(join(scratch, file));
  }
}

/** A weakening can make the code loop for ever, which no test's own timeout stops. Returns what ends the watch. */
function limit(name) {
  const deadline = performance.now() + LIMIT.seconds * 1000;
  const timer = setInterval(() => {
    if (performance.now() > deadline) stopOn([`ran for over ${LIMIT.seconds} s: ${name}`]);
    if (process.memoryUsage.rss() > LIMIT.gigabytes * 2 ** 30)
      stopOn([`took over ${LIMIT.gigabytes} GB: ${name}`]);
  }, 250);
  return () => clearInterval(timer);
}

async function runSound(path, pattern) {
  const { tests, errors } = await run(path, pattern);
  stopOn(errors.map(({ message }) => `fails with nothing weakened, in ${path}: ${message}`));
  return tests;
}

/** Where each row of the tables has its tests. Every row must have a weakening. */
async function filesOfRows() {
  const inRows = (await runSound(PROPERTIES)).filter(({ parent }) => parent.type === 'suite');
  const files = new Map(inRows.map(({ parent, module }) => [parent.name, module.moduleId]));
  const tried = new Set(secrets.map(({ name }) => name));
  stopOn([
    ...[...tried].filter((name) => !files.has(name)).map((name) => `no test has this row: ${name}`),
    ...[...files.keys()]
      .filter((name) => !tried.has(name))
      .map((name) => `no weakening tries this row: ${name}`),
  ]);
  return files;
}

const rows = chosen.some(({ test }) => !test) && (await filesOfRows());
const testOf = ({ name, test }) =>
  test ? [test.file, escaped(test.words)] : [rows.get(name), `^${escaped(name)} `];

const named = chosen.filter(({ test }) => test).map(testOf);
for (const path of new Set(named.map(([file]) => file)))
  await runSound(path, named.flatMap(([file, pattern]) => (file === path ? pattern : [])).join('|'));

let caught = 0;
for (const weakening of chosen) {
  const texts = weakened(weakening);
  const originals = [...texts.keys()].map((file) => [file, readFileSync(file, 'utf8')]);
  write(texts);
  const endWatch = limit(titleOf(weakening));
  const { tests, errors } = await run(...testOf(weakening));
  endWatch();
  write(originals);
  // A crash is no catch: it shows only that the edit broke the code.
  const catcher = tests.find((test) => test.result().errors?.some(({ name }) => name === 'AssertionError'));
  if (catcher) caught++;
  const why = catcher?.name ?? errors[0]?.message ?? `all ${tests.length} tests passed`;
  console.log(`${catcher ? 'caught' : 'MISSED'}  ${titleOf(weakening)}  [${why}]`);
}
await vitest.close();

console.log(`\ncaught ${caught} of ${chosen.length}`);
process.exit(caught === chosen.length ? 0 : 1);
