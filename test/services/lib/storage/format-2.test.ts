import '../../../protocol/quick-transfers.js';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { runAgent } from '../../../../services/agent/agent.js';
import { startBroker, startSetup } from '../../../../services/index.js';
import { acceptTerms } from '../../../../services/lib/consent/operator.js';
import { decodeCard } from '../../../../services/lib/enrolment/card.js';
import { cardFor } from '../../../../services/lib/enrolment/identity.js';
import { localKeyMaker } from '../../../../services/lib/enrolment/key-maker.js';
import { loadNodeConfig } from '../../../../services/lib/settings/node-config.js';
import { Hub } from '../../../../services/setup/hub.js';
import { statusText } from '../../../../services/setup/status.js';
import { freePort } from '../../../broker/outside-broker.js';
import { follow, scratchFolder } from '../../../network.js';

const FIXTURES = 'test/fixtures/format-2';
const textOf = (file) => readFileSync(join(FIXTURES, file), 'utf8').trim();
const three = ['a', 'b', 'c'];

function copyOf(fixture) {
  const folder = scratchFolder();
  cpSync(join(FIXTURES, fixture), folder, { recursive: true });
  return folder;
}

test('a committee in format 2 decides under its accepted terms, and its staged ones can be accepted', async () => {
  const folder = copyOf('committee');
  const [port, viewerPort] = [String(await freePort()), String(await freePort())];
  const ODIN_BROKER_URL = `mqtts://127.0.0.1:${port}`;
  const env = { ODIN_BROKER_URL, ODIN_LISTEN_PORT: port, ODIN_LISTEN_VIEWER_PORT: viewerPort };
  const hub = { config: join(folder, 'network.yaml'), env };
  const configOf = (name) => loadNodeConfig(join(folder, `${name}.yaml`), { ODIN_BROKER_URL });
  const keep = ({ stop }) => onTestFinished(() => stop());
  // A level of -2 is inside the hysteresis of `high`, which was stored as ON.
  const sensor = { quantities: { level: '', flow: '' }, read: () => ({ level: -2, flow: 10 }) };
  const custom = [{ sensor, feeds: { level: 'level', flow: 'flow' } }];

  keep(await startBroker(hub));
  keep(await startSetup(hub));
  for (const name of three)
    keep(await runAgent({ config: configOf(name), log: pino({ enabled: false }), custom, isInline: true }));
  const password = textOf('committee/viewer.password');
  const { round } = follow({ urls: [`mqtt://127.0.0.1:${viewerPort}`], username: 'viewer', password });
  const answers = { high: true, sum: true, two: true, both: false };
  await Promise.all(
    Object.entries(answers).map(([rule, decision]) => round(three, { rule, decision, exchanges: 0 })),
  );

  const code = '7c61 f524 8a6d fe4e b3e2 9512 fce6 c2e5';
  expect(statusText(new Hub(join(folder, 'odin-data'), 'test'))).toMatch(
    new RegExp(`Staged, under the code ${code}[^]*Yet to accept: a\n`),
  );
  expect(await acceptTerms(configOf('a').value)).toContain(code);
  await round(three, { rule: 'sum', question: 'Is the total flow above 35?', decision: false });
});

test('a key store gives the cards in format 2 that it gave, with one signing key', async () => {
  const data = copyOf('no-service');
  const cards = [textOf('no-service/a.card'), textOf('no-service/a.renewed.card')];
  expect(await cardFor('a', data, localKeyMaker, 'signed')).toBe(cards[0]);
  expect(await cardFor('a', data, localKeyMaker, 'renewed')).toBe(cards[1]);
  const [first, renewed] = cards.map(decodeCard);
  expect(renewed.vouch.signKey).toBe(first.vouch.signKey);
});
