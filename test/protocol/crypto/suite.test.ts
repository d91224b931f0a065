import { bls12_381 } from '@noble/curves/bls12-381.js';
import { describe, expect, test } from 'vitest';
import { Refusal } from '../../../input/refusal.js';
import { afgh } from '../../../protocol/crypto/afgh.js';
import { mclBls } from '../../../protocol/crypto/bls-mcl.js';
import { nobleBls } from '../../../protocol/crypto/bls-noble.js';
import { p256 } from '../../../protocol/crypto/p256.js';
import { SUITE_SIZES } from '../../../protocol/crypto/suite.js';
import { Simulation, simulatedMemberships } from '../../../services/simulator/network.js';
import { seeded } from '../../../services/simulator/random.js';
import { namesOf, settings } from '../rig.js';

const [noble, mcl] = [afgh(nobleBls), afgh(await mclBls())];
const { Fp, Fp12 } = bls12_381.fields;

describe.each([
  ['afgh on noble', 'afgh', noble],
  ['afgh on mcl', 'afgh', mcl],
  ['p256', 'p256', p256],
])('%s', (_, name, suite) => {
  const { bytes } = seeded(name);
  const [k, j] = ['k', 'j'].map((party) => suite.keyPair(party, bytes(32)));
  const sizes = SUITE_SIZES[name];

  test('a capsule opens for whoever it is re-encrypted to, its maker included', () => {
    const { capsule, secret } = k.encapsulate(bytes);
    for (const to of [j, k]) {
      const key = k.delegate(to);
      const reencrypted = suite.hold(capsule).reencrypt(key);
      expect(to.open(reencrypted, k)).toEqual(secret);
      const lengths = [Buffer.from(to.suiteKey, 'base64url'), key, capsule, reencrypted].map((x) => x.length);
      expect(lengths).toEqual([sizes.publicKey, sizes.key, sizes.capsule, sizes.reencrypted]);
    }
    expect(k.encapsulate(bytes).secret).not.toEqual(secret);
  });

  test('no key that a node holds opens its own capsule, and the one that it must not hold would', () => {
    const [own, maker] = simulatedMemberships({ ...settings, suite: name }, namesOf(4), 'mesh', suite, 1);
    const [holder, makerKeys] = [own, maker].map((member) => suite.keyPair(member.name, member.seed));
    const { capsule, secret } = makerKeys.encapsulate(bytes);
    const held = [...own.rows.values()].flatMap((row) =>
      [0, 1, 2].map((i) => row.subarray(i * sizes.key, (i + 1) * sizes.key)),
    );
    expect(held).toHaveLength(9);
    const selfMade = own.roster.members.map((member) => holder.delegate(member));
    for (const key of [...held, ...selfMade]) {
      const reencrypted = suite.hold(capsule).reencrypt(key);
      expect(reencrypted).not.toEqual(secret);
      expect(holder.open(reencrypted, makerKeys)).not.toEqual(secret);
    }
    expect(holder.open(suite.hold(capsule).reencrypt(makerKeys.delegate(holder)), makerKeys)).toEqual(secret);
  });

  test('bytes that are no element are refused', () => {
    const held = suite.hold(k.encapsulate(bytes).capsule);
    expect(() => suite.hold(Buffer.alloc(sizes.capsule, 0xff))).toThrow(Refusal);
    for (const fill of [0, 0xff])
      expect(() => held.reencrypt(Buffer.alloc(sizes.key, fill))).toThrow(Refusal);
    expect(() => j.open(Buffer.alloc(sizes.reencrypted, 0xff), k)).toThrow(Refusal);
    expect(() =>
      k.delegate({ name: 'x', suiteKey: Buffer.alloc(sizes.publicKey, 0xff).toString('base64url') }),
    ).toThrow(Refusal);
  });

  test.runIf(name === 'afgh')('so is a key outside the subgroup', () => {
    // x = 2 lies on the twist.
    const stray = Buffer.concat([Buffer.of(0x80), Buffer.alloc(94), Buffer.of(2)]);
    expect(() => suite.hold(k.encapsulate(bytes).capsule).reencrypt(stray)).toThrow(Refusal);
  });

  test.runIf(name === 'afgh')('so are the identity and elements outside the subgroup', () => {
    const identity = Buffer.concat([Buffer.of(0xc0), Buffer.alloc(47)]);
    // x = 0 and x = 4 lie on the curve, and not in its subgroup of prime order.
    const strays = [0, 4].map((x) => Buffer.concat([Buffer.of(0x80), Buffer.alloc(46), Buffer.of(x)]));
    for (const capsule of [identity, ...strays]) expect(() => suite.hold(capsule)).toThrow(Refusal);

    const any = Fp12.fromBytes(
      Buffer.concat(Array.from({ length: 12 }, () => Buffer.concat([Buffer.of(0), bytes(47)]))),
    );
    const unitary = Fp12.div(Fp12.conjugate(any), any);
    const cyclotomic = Fp12.mul(Fp12.pow(unitary, Fp.ORDER ** 2n), unitary);
    for (const element of [Fp12.ZERO, Fp12.ONE, Fp12.neg(Fp12.ONE), any, unitary, cyclotomic]) {
      expect(() => j.open(Buffer.from(Fp12.toBytes(element)), k)).toThrow(Refusal);
    }
  });
});

test('the two engines agree on every byte', () => {
  const [a, b] = [noble, mcl].map((suite) => {
    const { bytes } = seeded(3);
    const k = suite.keyPair('k', bytes(32));
    const { capsule, secret } = k.encapsulate(bytes);
    return [k.suiteKey, k.delegate(k), capsule, secret, suite.hold(capsule).reencrypt(k.delegate(k))];
  });
  expect(a).toEqual(b);
});

test('a network with both engines in it decides', () => {
  const simulation = new Simulation({
    seed: 1,
    suite: mcl,
    read: (name) => ({ level: name === 'n0' ? -20 : 7 }),
  });
  const memberships = simulatedMemberships({ ...settings, suite: 'afgh' }, namesOf(4), 'mesh', mcl, 1);
  for (const [i, membership] of memberships.entries())
    simulation.start(membership, { suite: i % 2 ? noble : mcl });
  simulation.agenda.runUntil(6000);
  expect(simulation.records.map(({ decision }) => decision)).toEqual([true, true, true, true]);
});
