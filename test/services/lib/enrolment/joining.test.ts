// What a node checks as it joins, by a token or by a shared file. The connection is the test's.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, test, vi } from 'vitest';
import { connect } from '../../../../broker/client/connection.js';
import { verifyingKeyOf } from '../../../../protocol/crypto/signed.js';
import { encodeCard } from '../../../../services/lib/enrolment/card.js';
import { enrol } from '../../../../services/lib/enrolment/enrol.js';
import { storedIdentity } from '../../../../services/lib/enrolment/identity.js';
import { writeKeyStore } from '../../../../services/lib/enrolment/key-store.js';
import { signReply } from '../../../../services/lib/enrolment/messages.js';
import { bytesOf, newSecret } from '../../../../services/lib/storage/stored.js';
import { scratchFolder } from '../../../network.js';
import { cards, high, level, stores } from '../consent/rosters.js';

vi.mock('../../../../broker/client/connection.js');

const log = pino({ enabled: false });
const [hubSeed, otherSeed] = [0, 1].map(() => bytesOf(newSecret()));
const service = {
  verifyingKey: verifyingKeyOf(hubSeed),
  boxKey: cards.e.boxKey,
  urls: ['mqtts://127.0.0.1:1'],
  fingerprint: newSecret(),
};
const enrolled = { ...stores.a, enrolment: { network: 'elm', service, invitations: [] } };

function folderWith(store) {
  const data = join(scratchFolder(), 'a');
  if (store) writeKeyStore(data, store);
  return data;
}

describe('with a token', () => {
  /** The new key store, or the words of a refusal. Each of the `replies` is a refusal, if any, and its signer. */
  function joined({ name = 'a', network = 'elm', earlier, replies = [[undefined, hubSeed]] }) {
    connect.mockImplementation(({ onConnect, onMessage }) => {
      queueMicrotask(onConnect);
      function publish(_, request) {
        for (const reply of replies) onMessage('', Buffer.from(signReply({ node: name, request }, ...reply)));
      }
      return { isUp: true, publish, close() {} };
    });
    return enrol({
      token: { network, name, secret: Buffer.alloc(16), service },
      data: folderWith(earlier),
      broker: {},
      keyMaker: { suiteKeys: async () => cards.a },
      log,
      signal: new AbortController().signal,
    }).catch(({ message }) => message);
  }

  test('it connects under the pin in that token', async () => {
    await joined({});
    expect(connect.mock.lastCall[0].target.fingerprint).toBe(service.fingerprint);
  });

  test("it waits for the service's own word", async () => {
    const replies = [
      [undefined, otherSeed],
      ['the token has expired', hubSeed],
    ];
    expect(await joined({ replies })).toEqual(expect.stringContaining('the token has expired'));
  });

  test.each([{ name: 'b' }, { network: 'oak' }])('for %j, it leaves its keys alone', async (changes) => {
    expect(await joined({ ...changes, earlier: enrolled })).toEqual(
      expect.stringContaining('holds the keys of a'),
    );
  });

  test('it still takes no dealer, once it has made its own keys', async () => {
    expect((await joined({ earlier: { ...enrolled, makesOwnKeys: true } })).makesOwnKeys).toBe(true);
  });
});

describe('with a shared file', () => {
  function identity(store, card) {
    const roster = join(scratchFolder(), 'network.yaml');
    const members = { a: encodeCard(card), b: encodeCard(cards.b), c: encodeCard(cards.c) };
    const broker = { url: 'mqtt://127.0.0.1:1' };
    writeFileSync(
      roster,
      JSON.stringify({ name: 'elm', broker, channels: { level }, rules: { high }, members }),
    );
    return storedIdentity({ data: folderWith(store), broker: {}, roster }, log);
  }

  test('it must find its own card there', () => {
    expect(identity(stores.a, cards.a).network).toBe('elm');
    expect(() => identity(stores.a, cards.e)).toThrow("lacks this node's card");
  });

  test("a service's member takes no such unsigned roster", () => {
    expect(() => identity(enrolled, cards.a)).toThrow('holds keys from a set-up service');
  });
});
