import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkPlace } from '../../../services/check/membership.js';
import { memberTarget, readKeyStore } from '../../../services/lib/enrolment/key-store.js';
import { rotate } from '../../../services/setup/operator.js';
import { eventually, startNetwork } from '../../network.js';

async function verdictsOn(store) {
  const found = [];
  for await (const { status, message } of checkPlace(memberTarget(store, {}), store))
    found.push(`${status} ${message}`);
  return found;
}

test('a member that a reboot has taken back to its keys from before a rotation is reported', async () => {
  const { folder, operator, round } = await startNetwork(['a', 'b', 'c']);
  await round(['a', 'b', 'c'], { contributors: 3 });
  const stored = () => readKeyStore(join(folder, 'a'));
  const before = stored();
  expect(await verdictsOn(before)).toEqual([]);
  rotate(...operator(), 'a');
  await eventually(() => expect(stored().secrets).not.toEqual(before.secrets));
  expect(await verdictsOn(stored())).toEqual([]);
  expect(await verdictsOn(before)).toEqual([
    expect.stringMatching(/^problem .* keys that this node lacks.*odin invite a/),
  ]);
});

test('so is one that has joined, and that the roster leaves out', async () => {
  const { folder, held } = await startNetwork(['a', 'b', 'd'], {
    topology: { a: ['b'], b: ['c'], c: ['d'] },
  });
  await eventually(() => expect(held.has('odin/test/setup/roster')).toBe(true));
  expect(await verdictsOn(readKeyStore(join(folder, 'd')))).toEqual([
    expect.stringMatching(/^problem the roster has no place for d/),
  ]);
});
