// What a member checks of all that comes in the hub's name, with no broker and on the test's clock.
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { SERVICE_USERNAME } from '../../../../broker/access.js';
import { boxOf } from '../../../../protocol/crypto/seal.js';
import { signed, verifyingKeyOf } from '../../../../protocol/crypto/signed.js';
import { rowIdOf } from '../../../../protocol/gossip/keys.js';
import { memberTarget } from '../../../../services/lib/enrolment/key-store.js';
import { KeySync } from '../../../../services/lib/enrolment/key-sync.js';
import { openParcel, readReply, signReply, wrapParcel } from '../../../../services/lib/enrolment/messages.js';
import { outgoingRows } from '../../../../services/lib/enrolment/outgoing-keys.js';
import { membershipIn } from '../../../../services/lib/enrolment/parcel-inbox.js';
import { bytesOf, newSecret } from '../../../../services/lib/storage/stored.js';
import { scratchFolder } from '../../../network.js';
import { cards, NAMES, roster, rotated, stores } from '../consent/rosters.js';

const [hubSeed, hubSecret, otherSeed] = [0, 1, 2].map(() => bytesOf(newSecret()));
const service = {
  verifyingKey: verifyingKeyOf(hubSeed),
  boxKey: boxOf(hubSecret).boxKey,
  urls: ['mqtts://127.0.0.1:1'],
  fingerprint: newSecret(),
};
const store = { ...stores.a, enrolment: { network: 'elm', service, invitations: [] } };

/** Member a, which consents to everything. */
function member(data = join(scratchFolder(), 'a')) {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const seen = { roster: undefined, part: undefined, topics: [] };
  const keySync = new KeySync(store, {
    data,
    network: 'elm',
    keyMaker: {
      rows: async () => new Map(NAMES.map((name) => [name, Buffer.from('a row')])),
      suiteKeys: async () => cards.a,
    },
    log: pino({ enabled: false }),
    publish: (topic) => seen.topics.push(topic),
    judge: () => 'whole',
    onChange: (roster, part) => Object.assign(seen, { roster, part }),
  });

  /** Whether it takes this roster. */
  async function takes(terms, version, purpose = 'roster', seed = hubSeed) {
    const before = seen.roster;
    keySync.onSignedRoster(signed(purpose, { ...terms, version }, seed));
    await vi.advanceTimersByTimeAsync(100);
    return seen.roster !== before;
  }
  return { keySync, seen, takes };
}

const withEach = (terms, fields) => ({
  ...terms,
  members: terms.members.map((each) => ({ ...each, ...fields })),
});

describe('a roster is not taken', () => {
  test.each([
    ['from another signer', roster(), 6, 'roster', otherSeed],
    ['from staged terms', roster(), 6, 'staged'],
    ['for another network', roster({ name: 'oak' }), 6],
    ['with an older version', roster(), 4],
    ['in the place of one of the same version', roster({ period: '1s' }), 5],
    ['with a member that had been removed', withEach(roster({ names: [...NAMES, 'e'] }), { since: 1 }), 6],
    ['with keys that had been replaced', withEach(roster({ other: { b: rotated } }), { keysSince: 1 }), 6],
    ['from a dealer, once the node has made its own keys', roster({ mode: 'dealer' }), 6],
    ['with a quorum of two', { ...roster(), minContributors: 2 }, 6],
  ])('%s', async (_, ...offer) => {
    const { takes, keySync } = member();
    expect(await takes(roster(), 5)).toBe(true);
    const known = keySync.store.roster;
    await takes(...offer);
    expect(keySync.store.roster).toBe(known);
    expect(await takes(roster(), 7)).toBe(true);
  });
});

test('a stream of parcels does not put off a revocation', async () => {
  const { keySync, seen } = member();
  keySync.onSignedRoster(signed('roster', roster(), hubSeed));
  for (let i = 0; i < 10; i++) {
    keySync.onParcel('b', Buffer.alloc(0));
    vi.advanceTimersByTime(10);
  }
  expect(seen.roster).toBeDefined();
});

test("staged terms count only under the service's signature, for that purpose", () => {
  const { keySync } = member();
  const opens = (purpose, seed) => keySync.openStaged(signed(purpose, roster(), seed)) !== undefined;
  expect([opens('staged', hubSeed), opens('staged', otherSeed), opens('roster', hubSeed)]).toEqual([
    true,
    false,
    false,
  ]);
});

test("a reply counts only under the service's signature, for this node and this request", () => {
  const asked = { node: 'a', request: Buffer.from('a card') };
  const counts = (changes, seed = hubSeed) =>
    readReply(
      Buffer.from(signReply({ ...asked, ...changes }, undefined, seed)),
      asked,
      service.verifyingKey,
    ) !== undefined;
  expect(counts({})).toBe(true);
  expect([counts({}, otherSeed), counts({ node: 'b' }), counts({ request: Buffer.from('another') })]).toEqual(
    [false, false, false],
  );
});

test('a node is no member of a roster that lists other keys under its name', async () => {
  const { takes, seen } = member();
  await takes(roster({ other: { a: cards.e } }), 1);
  expect([seen.part.kind, seen.topics]).toEqual(['excluded', []]);
});

test("the token's pin stays on the member's connection", () => {
  expect(memberTarget(store, {}).fingerprint).toBe(service.fingerprint);
});

describe('parcels', () => {
  const [relay, dealt] = [roster(), roster({ mode: 'dealer' })];
  const senders = { b: bytesOf(stores.b.secrets.boxSecret), [SERVICE_USERNAME]: hubSecret };
  const idOf = (terms, maker) => rowIdOf(terms, terms.members[0], terms.members[NAMES.indexOf(maker)]);
  const keyFrom = (from) =>
    boxOf(senders[from]).keyFor(cards.a.boxKey, { purpose: 'keys', network: 'elm', from, to: 'a' });

  /** The makers whose parcels a keeps under these terms, when `from` has sealed b's row for those. */
  async function keptUnder(terms, from, sealedFor = terms) {
    const { keySync, takes } = member();
    keySync.onParcel('b', wrapParcel(keyFrom(from), idOf(sealedFor, 'b'), Buffer.from('a row')));
    await takes(terms, 1);
    return keySync.store.parcels.map(({ maker }) => maker);
  }

  test('come from the hub only where it deals', async () => {
    expect(await keptUnder(relay, 'b')).toEqual(['b']);
    expect(await keptUnder(relay, SERVICE_USERNAME)).toEqual([]);
    expect(await keptUnder(dealt, SERVICE_USERNAME)).toEqual(['b']);
  });

  test('for other keys are not opened', async () => {
    expect(await keptUnder(relay, 'b', roster({ names: ['a', 'b', 'c'] }))).toEqual([]);
  });

  test('go when the keys that they were for do', async () => {
    const { keySync, takes } = member();
    keySync.onParcel('b', wrapParcel(keyFrom(SERVICE_USERNAME), idOf(dealt, 'b'), Buffer.from('a row')));
    await takes(dealt, 1);
    expect(keySync.store.parcels).toHaveLength(1);
    await takes(relay, 2);
    expect(keySync.store.parcels).toEqual([]);
  });

  test("never stand in for a member's own seed", () => {
    const parcels = [{ maker: 'a', content: newSecret() }];
    expect(membershipIn(relay, { ...store, parcels }).seed).toEqual(bytesOf(store.secrets.seed));
  });

  test('cannot be given another id on the way', () => {
    const parcel = wrapParcel(keyFrom('b'), idOf(dealt, 'b'), Buffer.from('a row'));
    parcel.write(idOf(relay, 'b'), 'hex');
    expect(() => openParcel(keyFrom('b'), parcel)).toThrow('under another id');
  });

  test('go out from a member only in relay mode', async () => {
    const topicsUnder = (terms) =>
      outgoingRows(
        { roster: terms, name: 'a' },
        {
          self: terms.members[0],
          keyMaker: { rows: async () => new Map([['b', Buffer.from('a row')]]) },
          keyWith: () => hubSecret,
        },
      );
    expect([(await topicsUnder(relay)).length, (await topicsUnder(dealt)).length]).toEqual([1, 0]);
  });
});

test('new keys are offered only once they are on disk', async () => {
  const offersIn = async (data) => {
    const { takes, seen } = member(data);
    await takes(withEach(roster(), { renew: true }), 1);
    return seen.topics.filter((topic) => topic.includes('enrol')).length;
  };
  expect([await offersIn(), await offersIn('/dev/null/a')]).toEqual([1, 0]);
});
