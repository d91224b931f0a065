// What `odin terms` checks before it shows or accepts anything.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { acceptTerms, showTerms } from '../../../../services/lib/consent/operator.js';
import { localKeyMaker } from '../../../../services/lib/enrolment/key-maker.js';
import { cardOf, writeKeyStore } from '../../../../services/lib/enrolment/key-store.js';
import { loadNodeConfig } from '../../../../services/lib/settings/node-config.js';
import { scratchFolder } from '../../../network.js';
import { cards, impostor, roster, rule, stores } from './rosters.js';

/** Member b. Each call puts the terms in force, runs the command, and gives its words or its refusal's. */
function operator() {
  const data = join(scratchFolder(), 'b');
  const service = { verifyingKey: cards.a.boxKey, boxKey: cards.a.boxKey, urls: ['mqtt://127.0.0.1:1'] };
  const config = loadNodeConfig(undefined, { ODIN_DATA: data, ODIN_CONSENT: 'ask' }).value;
  return (command, terms) => {
    writeKeyStore(data, {
      ...stores.b,
      enrolment: { network: 'elm', service, invitations: [] },
      roster: terms,
    });
    return command(config).catch(({ message }) => message);
  };
}

test('the only terms to be accepted are those that were shown', async () => {
  const run = operator();
  expect(await run(acceptTerms, roster())).toContain('no terms have been shown');
  await run(showTerms, roster());
  expect(await run(acceptTerms, roster(rule({ above: 51 })))).toContain('nothing is accepted');
  expect(await run(acceptTerms, roster())).toContain('Accepted the terms');
});

test('terms that list this node with keys that are not its own are refused', async () => {
  const run = operator();
  const unsigned = { ...cards.b, vouch: undefined };
  expect(await run(showTerms, roster({ other: { b: unsigned } }))).toContain('Code:');
  for (const b of [
    impostor,
    { ...unsigned, boxKey: impostor.boxKey },
    { ...unsigned, p256: impostor.p256 },
    await cardOf({ ...stores.b, signSeed: stores.a.signSeed }, stores.b.secrets, localKeyMaker),
  ])
    expect(await run(showTerms, roster({ other: { b } }))).toContain("keys that are not this node's");
});
