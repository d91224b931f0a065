// The rows of derivations.ts for sessions and committees.
import { Attendance } from '../../../../protocol/committee/attendance.js';
import { digestOfList, maskOf } from '../../../../protocol/committee/shares.js';
import { TripleMaker } from '../../../../protocol/committee/triples.js';
import { columnBytes, request, respond } from '../../../../protocol/crypto/extension.js';
import { boxOf } from '../../../../protocol/crypto/seal.js';
import { sessionOf } from '../../../../protocol/link/sessions.js';
import { Transfers } from '../../../../protocol/link/transfers.js';
import { seeded } from '../../../../services/simulator/random.js';
import { cipherKeysIn } from './taps.js';

const { bytes } = seeded('derivations of wire version 2');
const hex = (value) => value.toString('hex');
const fromHex = (text) => Buffer.from(text, 'hex');

const network = ['home', 'farm'];
const agenda = bytes(32);
const entry = { member: [1, 2], flags: [1, 3], salt: bytes(16) };
const halves = { half: bytes(32), peerHalf: bytes(32) };

function sessionWith({ longTerm = agenda, half, peerHalf, ...names }) {
  const ends = { ...names, sendKey: longTerm, receiveKey: Buffer.from(longTerm).reverse() };
  return sessionOf(ends, boxOf(half), boxOf(peerHalf).boxKey);
}

export const wire2Derivations = {
  "a session's keys": {
    sites: { 'protocol/link/sessions.ts': 2 },
    inputs: { longTerm: bytes(32), ...halves, network, own: ['a', 'c'], peer: ['b', 'd'] },
    bits: 256,
    derive(inputs) {
      const { sendKey, receiveKey, ownMaskKey, peerMaskKey } = sessionWith(inputs);
      return [sendKey, receiveKey, ownMaskKey, peerMaskKey];
    },
  },
  "a session's id": {
    sites: { 'protocol/link/sessions.ts': 1 },
    inputs: halves,
    bits: 64,
    derive: (inputs) => fromHex(sessionWith(inputs).id),
  },
  "the base transfers' name": {
    sites: { 'protocol/link/transfers.ts': 1 },
    inputs: { offered: bytes(65), first: bytes(65), last: bytes(65) },
    bits: 64,
    derive: ({ offered, first, last }) =>
      fromHex(new Transfers().nameOf({ sessions: {} }, '', offered, [first, last])),
  },
  "a sitting's agenda": {
    sites: { 'protocol/committee/shares.ts': 1 },
    inputs: {
      network,
      digest: bytes(32),
      round: [1, 2],
      sitting: bytes(8),
      seats: [
        [1, 2],
        [2, 1],
        [1, 3],
      ],
      isOn: [false, true],
      firstNonce: bytes(16),
      lastNonce: bytes(16),
    },
    bits: 256,
    derive({ network, digest, round, sitting, seats, isOn, firstNonce, lastNonce }) {
      const plan = { roster: { network, rules: [] }, seats: 2 };
      const context = {
        plan,
        peers: { self: 0 },
        links: { newId() {} },
        random: bytes,
        digest: hex(digest),
        round,
      };
      const call = { sitting: hex(sitting), seats, sides: [{ isOn }], nonces: [firstNonce, lastNonce] };
      return fromHex(new Attendance(context, call).sitting.agenda);
    },
  },
  "a list's digest": {
    sites: { 'protocol/committee/shares.ts': 1 },
    inputs: { agenda, revision: [0, 1], ...entry },
    bits: 128,
    derive: ({ agenda, revision, ...entry }) => digestOfList(hex(agenda), revision, [entry]),
  },
  "a contribution's masks and check": {
    sites: { 'protocol/committee/shares.ts': 1 },
    inputs: { key: bytes(32), agenda, ...entry },
    bits: [64, 56, 56],
    derive({ key, agenda, ...entry }) {
      const { check, mask } = maskOf(key, hex(agenda), entry, 2);
      return [check, ...mask];
    },
  },
  "an extension's context": {
    inputs: { agenda, revision: [0, 1], asker: [1, 3], helper: [2, 4], base: bytes(8), nonce: bytes(16) },
    derive: ({ agenda, revision, asker, helper, base, nonce }) =>
      TripleMaker.prototype.contextOf.call(
        { sitting: { agenda: hex(agenda) }, revision },
        asker,
        helper,
        hex(base),
        nonce,
      ),
  },
  "an extension's two keys": {
    sites: { 'protocol/crypto/extension.ts': 2 },
    inputs: { context: agenda },
    bits: 128,
    derive: ({ context }) => cipherKeysIn(() => request([], hex(context), Buffer.alloc(16))),
  },
  "an extension's columns": {
    sites: { 'protocol/crypto/extension.ts': 1 },
    inputs: { zero: bytes(32), one: bytes(32), context: agenda },
    bits: 128,
    derive({ zero, one, context }) {
      const { columns } = request([[hex(zero), hex(one)]], hex(context), Buffer.alloc(32));
      return [columns.subarray(0, 16), columns.subarray(16, 32)];
    },
  },
  "an extension's row hashes": {
    inputs: { context: agenda },
    bits: 128,
    // With equal seeds a row is all zeros or all ones, so only its number tells its hash from the next row's.
    derive({ context }) {
      const chosen = { choices: 2n ** 128n - 1n, seeds: Array(128).fill('seed') };
      return respond(chosen, hex(context), Buffer.alloc(columnBytes(128)), Buffer.alloc(16)).corrections;
    },
  },
};
