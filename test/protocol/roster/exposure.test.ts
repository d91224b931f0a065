import { expect, test } from 'vitest';
import { exposureOf } from '../../../protocol/roster/exposure.js';

test('on gossip it takes two members, or a dealer and one', () => {
  expect(exposureOf({ mode: 'dealer' }).join(' ')).toMatch(
    /^Two members .* operator and one member together/,
  );
  expect(exposureOf({ mode: 'relay' }).join(' ')).toMatch(/^Two members .* No dealer/);
});

test.each([
  [1, /^2 members .* One alone can learn only the answers\. No dealer/],
  [4, /^5 members .* Any 4 can learn only the answers\. No dealer/],
  ['all', /^All other members together cannot read a member.* No dealer/],
] as const)('a committee with collusion %s has no dealer, whatever its mode', (collusion, words) => {
  expect(exposureOf({ mode: 'dealer', committee: { collusion } }).join(' ')).toMatch(words);
});
