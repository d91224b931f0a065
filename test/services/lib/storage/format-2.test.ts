import '../../../protocol/quick-transfers.js';
import { expect, test } from 'vitest';
import { acceptTerms } from '../../../../services/lib/consent/operator.js';
import { decodeCard } from '../../../../services/lib/enrolment/card.js';
import { cardFor } from '../../../../services/lib/enrolment/identity.js';
import { localKeyMaker } from '../../../../services/lib/enrolment/key-maker.js';
import { copyOf, startStored, textOf } from './stored-network.js';

const three = ['a', 'b', 'c'];

test('a committee in format 2 decides under its accepted terms, and its staged ones can be accepted', async () => {
  const { round, configOf, status } = await startStored('format-2/committee', three);
  // A level of -2 is inside the hysteresis of `high`, which was stored as ON.
  const answers = { high: true, sum: true, two: true, both: false };
  await Promise.all(
    Object.entries(answers).map(([rule, decision]) => round(three, { rule, decision, exchanges: 0 })),
  );

  const code = '7c61 f524 8a6d fe4e b3e2 9512 fce6 c2e5';
  expect(status()).toMatch(new RegExp(`Staged, under the code ${code}[^]*Yet to accept: a\n`));
  expect(await acceptTerms(configOf('a').value)).toContain(code);
  await round(three, { rule: 'sum', question: 'Is the total flow above 35?', decision: false });
});

test('a key store gives the cards in format 2 that it gave, with one signing key', async () => {
  const data = copyOf('format-2/no-service');
  const cards = [textOf('format-2/no-service/a.card'), textOf('format-2/no-service/a.renewed.card')];
  expect(await cardFor('a', data, localKeyMaker, 'signed')).toBe(cards[0]);
  expect(await cardFor('a', data, localKeyMaker, 'renewed')).toBe(cards[1]);
  const [first, renewed] = cards.map(decodeCard);
  expect(renewed.vouch.signKey).toBe(first.vouch.signKey);
});
