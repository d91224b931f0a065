// `npm run test:upgrade` tries the same with the earlier releases themselves.
import '../../protocol/quick-transfers.js';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { connect } from '../../../broker/client/connection.js';
import { systemRandom } from '../../../protocol/crypto/random.js';
import { seal } from '../../../protocol/crypto/seal.js';
import { memberTarget, readKeyStore } from '../../../services/lib/enrolment/key-store.js';
import * as messages from '../../../services/lib/enrolment/messages.js';
import { Census } from '../../../services/setup/census.js';
import { revoke } from '../../../services/setup/operator.js';
import { statusText } from '../../../services/setup/status.js';
import { eventually, startNetwork } from '../../network.js';
import { namesIn, rosterOf } from '../lib/consent/rig.js';

const three = ['a', 'b', 'c'];
const HELD = 'need a later release on: old';

/** The member `old` as the hub would see one of an earlier release. Format 1's has no signing key and no `question`. */
function playReleased(network, format = 1) {
  const [, hub] = network.operator();
  const { card, ...enrolment } = hub.enrolments.get('old');
  hub.enrolments.set('old', {
    ...enrolment,
    card: { ...card, vouch: format > 1 ? card.vouch : undefined, speaks: undefined },
  });
  const { question, speaks: _, ...record } = network.records.findLast(({ node }) => node === 'old');
  const status = 'odin/test/status/old';
  const connection = connect({
    target: memberTarget(readKeyStore(join(network.folder, 'old')), {}),
    clientId: 'released',
    subscriptions: { 'odin/test/setup/roster': 1 },
    log: pino({ enabled: false }),
    onConnect() {
      connection.publish(
        'odin/test/detail/high/old',
        JSON.stringify(format > 1 ? { ...record, question } : record),
        { retain: true },
      );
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

test('groups wait for a member of the format-2 release, and come once it is upgraded', async () => {
  const network = await startNetwork([...three, 'old'], { protocol: 'committee' });
  await network.round(['old']);
  await network.stop('old');
  const released = playReleased(network, 2);
  await eventually(() => expect(network.held.get('odin/test/status/old')).toBe('online'));
  network.edit({ groupSize: 4 });
  await eventually(() => expect(statusText(network.operator()[1])).toContain(HELD));
  expect(rosterOf(network).format).toBe(2);
  await released.close();
  await network.start('old');
  await eventually(() => expect(rosterOf(network).groups).toEqual([[[...three, 'old']]]));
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

test("a member's release shows in its latest record, and until then in its card", () => {
  const cards = { first: {}, second: { vouch: {} }, third: { vouch: {}, speaks: 3 } };
  const people = { members: new Map(Object.entries(cards).map(([name, card]) => [name, { card }])) };
  const census = new Census({});
  const record = (node, more) => census.observe({ kind: 'detail', node }, Buffer.from(JSON.stringify(more)));
  const tooOld = () => [2, 3].map((format) => census.tooOldFor(format, people));
  for (const node of Object.keys(cards)) census.observe({ kind: 'status', node }, Buffer.from('online'));
  expect(tooOld()).toEqual([['first'], ['first', 'second']]);
  record('first', { question: '', speaks: 3 });
  record('third', { question: 'Is the mean above 1 "speaks":3?' });
  expect(tooOld()).toEqual([[], ['second', 'third']]);
  expect(census.outdatedIn({ format: 3 }, people)).toEqual(['third']);
  census.onEnrolled('third');
  expect(tooOld()).toEqual([[], ['second']]);
});

test('an old newcomer holds a format back before it can say that it is online', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const people = { members: new Map([['old', { card: { vouch: {} } }]]) };
  const census = new Census({});
  census.onConnect();
  vi.advanceTimersByTime(60_000);
  census.onEnrolled('old');
  expect(census.tooOldFor(3, people)).toEqual(['old']);
  vi.advanceTimersByTime(60_000);
  expect([census.tooOldFor(3, people), census.tooOldFor(3, people, ['old'])]).toEqual([[], ['old']]);
});

test('an old release cannot enrol in format 3, and its token still works once it is upgraded', async () => {
  const network = await startNetwork([], { format: 3 });
  const join = await network.token('old');
  const released = vi
    .spyOn(messages, 'sealCard')
    .mockImplementation((key, card) => seal(key, Buffer.from(JSON.stringify(card)), systemRandom));
  await expect(network.start('old', { join })).rejects.toThrow(/in format 3, .* upgrade ODIN on old first/);
  released.mockRestore();
  await network.start('old', { join });
  await eventually(() => expect(namesIn(rosterOf(network))).toEqual(['old']));
  expect(network.logged.join()).not.toContain('held back');
});
