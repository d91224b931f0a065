import '../../../protocol/quick-transfers.js';
import { expect, test } from 'vitest';
import { acceptTerms } from '../../../../services/lib/consent/operator.js';
import { startStored } from './stored-network.js';

test('groups in format 3 decide under their accepted terms, and the staged ones can be accepted', async () => {
  const seven = [...'abcdefg'];
  const { round, configOf, status } = await startStored('format-3/groups', seven);
  // A level of -2 is inside the hysteresis of `high`, which was stored as ON.
  await Promise.all(['high', 'sum'].map((rule) => round(seven, { rule, decision: true, contributors: 6 })));

  const code = 'c53b 54dc 7844 f7ef cdf8 f6a1 7558 be67';
  expect(status()).toMatch(new RegExp(`Staged, under the code ${code}[^]*Yet to accept: a\n`));
  expect(await acceptTerms(configOf('a').value)).toContain(code);
  await round(seven, {
    rule: 'sum',
    question: 'Is the total flow, averaged over 2 s, above 70?',
    decision: false,
  });
});
