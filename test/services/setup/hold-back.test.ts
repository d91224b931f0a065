// `npm run test:upgrade` tries the same with the format-1 release itself.
import '../../protocol/quick-transfers.js';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { connect } from '../../../broker/client/connection.js';
import { memberTarget, readKeyStore } from '../../../services/lib/enrolment/key-store.js';
import { Census } from '../../../services/setup/census.js';
import { revoke } from '../../../services/setup/operator.js';
import { statusText } from '../../../services/setup/status.js';
import { eventually, startNetwork } from '../../network.js';
import { namesIn, rosterOf } from '../lib/consent/rig.js';

const three = ['a', 'b', 'c'];
const HELD = 'need a later release on: old';

/** The member `old` as the hub would see one of that release: no signing key, and records with no `question`. */
function playReleased(network) {
  const [, hub] = network.operator();
  const { card, ...enrolment } = hub.enrolments.get('old');
  hub.enrolments.set('old', { ...enrolment, card: { ...card, vouch: undefined, speaks: undefined } });
  const { question: _, speaks: _speaks, ...record } = network.records.findLast(({ node }) => node === 'old');
  const status = 'odin/test/status/old';
  const connection = connect({
    target: memberTarget(readKeyStore(join(network.folder, 'old')), {}),
    clientId: 'released',
    subscriptions: { 'odin/test/setup/roster': 1 },
    log: pino({ enabled: false }),
    onConnect() {
      connection.publish('odin/test/detail/high/old', JSON.stringify(record), { retain: true });
      connection.publish(status, 'online', { retain: true });
    },
    onMessage() {},
  });
  onTestFinished(() => connection.close());
  return connection;
}

test('a committee waits for a released member, through a restart of the hub, and revoking does not', async () => {
  const network = await startNetwork([...three, 'd', 'e', 'old'], { mode: 'relay' });
  const [, hub] = network.operator();
  await network.round(['old']);
  for (const name of ['d', 'e', 'old']) await network.stop(name);
  const released = playReleased(network);
  await eventually(() => expect(network.held.get('odin/test/status/old')).toBe('online'));

  network.edit({ protocol: 'committee' });
  await eventually(() => expect(statusText(hub)).toContain(HELD));
  expect(network.logged.join('')).toContain(HELD);
  revoke(...network.operator(), 'e');
  await eventually(() => expect(namesIn(rosterOf(network))).toEqual([...three, 'd', 'old']));
  expect(rosterOf(network).format).toBe(1);

  // The member has yet to find the hub again when the service next signs.
  for (const part of ['SETUP', 'BROKER']) await network.stop(part);
  await released.close();
  for (const part of ['BROKER', 'SETUP']) await network.start(part);
  revoke(...network.operator(), 'd');
  await eventually(() => expect(namesIn(rosterOf(network))).toEqual([...three, 'old']));
  expect(rosterOf(network).format).toBe(1);

  await network.start('old');
  await network.round([...three, 'old'], { decision: true, contributors: 4, exchanges: 0 });
  expect(rosterOf(network).format).toBe(2);
  expect(statusText(hub)).not.toContain(HELD);
});

test('a released member holds nothing back once it has left, or has had its time to return', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const names = ['away', 'leaves', 'stays'];
  const people = { members: new Map(names.map((name) => [name, { card: {} }])) };
  const census = new Census({});
  const status = (node, text) => census.observe({ kind: 'status', node }, Buffer.from(text));
  census.onConnect();
  for (const name of names) status(name, name === 'away' ? 'offline' : 'online');
  expect(census.tooOldFor(2, people)).toEqual(names);
  status('leaves', 'offline');
  expect(census.tooOldFor(2, people)).toEqual(['away', 'stays']);
  vi.advanceTimersByTime(30_000);
  expect(census.tooOldFor(2, people)).toEqual(['stays']);
});
