import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { startAgent, startBroker, startSetup } from '../../../../dist/services/index.js';
import { Refusal } from '../../../../input/refusal.js';
import { decodeCard } from '../../../../services/lib/enrolment/card.js';
import { cardFor } from '../../../../services/lib/enrolment/identity.js';
import { localKeyMaker } from '../../../../services/lib/enrolment/key-maker.js';
import { readKeyStore, writeKeyStore } from '../../../../services/lib/enrolment/key-store.js';
import { toPasted } from '../../../../services/lib/enrolment/pasted.js';
import { decodeToken } from '../../../../services/lib/enrolment/token.js';
import { writeStored } from '../../../../services/lib/storage/stored.js';
import { freePort } from '../../../broker/outside-broker.js';
import { odin } from '../../../cli.js';
import { follow, scratchFolder } from '../../../network.js';

const FIXTURES = 'test/fixtures/format-1';
const textOf = (file) => readFileSync(join(FIXTURES, file), 'utf8').trim();
const seeded = { seed: 1, numRuns: 300 };

function copyOf(fixture) {
  const folder = scratchFolder();
  cpSync(join(FIXTURES, fixture), folder, { recursive: true });
  return folder;
}

test.each(['dealer', 'relay'])(
  'a %s network in format 1 decides, and its open token still enrols',
  async (mode) => {
    const folder = copyOf(mode);
    const [port, viewerPort] = [String(await freePort()), String(await freePort())];
    const ODIN_BROKER_URL = `mqtts://127.0.0.1:${port}`;
    const env = { ODIN_BROKER_URL, ODIN_LISTEN_PORT: port, ODIN_LISTEN_VIEWER_PORT: viewerPort };
    const hub = { config: join(folder, 'network.yaml'), env };
    const sensors = [{ sensor: { quantities: { x: '' }, read: () => ({ x: 10 }) }, feeds: { level: 'x' } }];
    const config = join(folder, 'node.yaml');
    writeFileSync(config, 'homeAssistant: false\n');
    const keep = ({ stop }) => onTestFinished(() => stop());
    const decided = new Set();
    const agent = (name, more = {}) =>
      startAgent({
        config,
        sensors,
        env: { ODIN_BROKER_URL, ODIN_DATA: join(folder, name), ...more },
        onDecision: ({ node, decision }) => decision && decided.add(node),
      });

    keep(await startBroker(hub));
    for (const name of ['a', 'b', 'c']) keep(await agent(name));
    const password = textOf(`${mode}/viewer.password`);
    const { round } = follow({ urls: [`mqtt://127.0.0.1:${viewerPort}`], username: 'viewer', password });
    await round(['a', 'b', 'c'], { decision: true, contributors: 3 });
    keep(await startSetup(hub));
    keep(await agent('d', { ODIN_JOIN_FILE: join(folder, 'd.token') }));
    await round(['a', 'b', 'c', 'd'], { decision: true, contributors: 4 });
    expect([...decided].sort()).toEqual(['a', 'b', 'c', 'd']);
  },
);

test('a key store in format 1 gives the card that it gave', async () => {
  expect(await cardFor('a', copyOf('no-service'), localKeyMaker)).toBe(textOf('no-service/a.card'));
});

test('a key store is written whole, for its owner alone', () => {
  const data = join(scratchFolder(), 'new');
  const store = readKeyStore(join(FIXTURES, 'dealer/a'));
  writeKeyStore(data, store);
  expect(readKeyStore(data)).toEqual(store);
  expect(readdirSync(data).map((file) => [file, statSync(join(data, file)).mode & 0o777])).toEqual([
    ['keys.json', 0o600],
  ]);
});

test.each([
  ['dealer/a', 'keys.json', ['agent', '--data', '.', '--join', textOf('dealer/d.token')]],
  ['dealer', 'odin-data/service.json', ['broker']],
  ['dealer', 'odin-data/roster.json', ['setup']],
])('in %s, a damaged %s is reported and left as it is', async (fixture, file, args) => {
  const folder = copyOf(fixture);
  const damaged = readFileSync(join(folder, file)).subarray(0, -40);
  writeFileSync(join(folder, file), damaged);
  const { code, stderr } = await odin(args, {}, folder);
  expect([code, stderr]).toEqual([1, expect.stringMatching(`^odin: \\S*${file} is damaged.*\n$`)]);
  expect(readFileSync(join(folder, file))).toEqual(damaged);
});

test('a later format asks for an upgrade', () => {
  const data = scratchFolder();
  writeFileSync(join(data, 'keys.json'), '{"format":2}');
  expect(() => readKeyStore(data)).toThrow(/format 2, from a later release: upgrade/);
  expect(() => decodeToken('odin2.AAAA')).toThrow(/later release: upgrade/);
});

/** Some bytes cut out, and others put in their place. */
const spliced = (bytes) =>
  fc
    .tuple(fc.nat(bytes.length), fc.nat(8), fc.uint8Array({ maxLength: 8 }))
    .map(([at, cut, put]) => Buffer.concat([bytes.subarray(0, at), put, bytes.subarray(at + cut)]));

/** The value, or undefined for a refusal, which must be short and quote no long run of the input. */
function outcomeOf(decode) {
  try {
    return decode();
  } catch (error) {
    expect(error).toBeInstanceOf(Refusal);
    expect(error.message).not.toMatch(/[\w-]{20}/);
    return undefined;
  }
}

test('a key store with any damage is refused, or opens as it was', () => {
  const data = copyOf('relay/a');
  const file = join(data, 'keys.json');
  const store = readKeyStore(data);
  fc.assert(
    fc.property(spliced(readFileSync(file)), (bytes) => {
      writeFileSync(file, bytes);
      expect(outcomeOf(() => readKeyStore(data)) ?? store).toEqual(store);
    }),
    seeded,
  );
  fc.assert(
    fc.property(
      fc.constantFrom('password', 'secrets', 'enrolment', 'roster'),
      fc.jsonValue(),
      (key, value) => {
        writeStored(file, { ...store, [key]: value });
        expect(outcomeOf(() => readKeyStore(data))).toBeUndefined();
      },
    ),
    { ...seeded, numRuns: 50 },
  );
});

test.each([
  ['token', decodeToken, textOf('dealer/d.token')],
  ['card', decodeCard, textOf('no-service/a.card')],
])('a %s survives pasting, and any other change is refused', (kind, decode, text) => {
  const whole = decode(text);
  for (const pasted of [
    ` ${text}\r\n`,
    `“${text}”`,
    `\uFEFF${text}`,
    text.replace(/.{60}/g, '$&\n'),
    text.replace('o', 'O'),
  ]) {
    expect(decode(pasted)).toEqual(whole);
  }
  fc.assert(
    fc.property(spliced(Buffer.from(text)), (bytes) => {
      expect(outcomeOf(() => decode(bytes.toString())) ?? whole).toEqual(whole);
    }),
    seeded,
  );
  // With a good checksum, the damage reaches the decoder itself.
  const body = Buffer.from(text.split('.')[1], 'base64url').subarray(0, -4);
  const outcomes = fc
    .sample(spliced(body), seeded)
    .map((bytes) => outcomeOf(() => decode(toPasted(kind, bytes))));
  expect(outcomes.filter((outcome) => outcome === undefined).length).toBeGreaterThan(200);
});
