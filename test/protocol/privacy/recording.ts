// Runs real nodes, and keeps all that each of them and the broker get to see.

import { vi } from 'vitest';
import { p256 } from '../../../protocol/crypto/p256.js';
import { Capsules } from '../../../protocol/gossip/capsules.js';
import { Keyring } from '../../../protocol/gossip/keys.js';
import { reduces } from '../../../protocol/gossip/update.js';
import { Links } from '../../../protocol/link/links.js';
import { simulate } from '../rig.js';
import { messageOf } from '../wiretap.js';

export const wrap = (value) => BigInt.asUintN(256, value);

const minus = (a, b) => a.map((value, c) => wrap(value - b[c]));

/** Readings are their own quantized values, and too large to turn up in the bytes by chance. */
const wide = { name: 'level', min: 0, max: 2 ** 40 - 1, resolution: 1, tolerance: 2 ** 33 };

/** Three nodes that can never settle, and so gossip through size reductions until the deadline. */
export const endless = (channels) => ({
  size: 3,
  shape: 'line',
  route: () => [16],
  channels: channels.map((channel) => ({ ...channel, tolerance: 0 })),
});

const { seal } = Links.prototype;

/** No stored key opens wire version 2, so its messages are noted as they are sealed. */
function noteMessages() {
  const messages = new WeakMap();
  vi.spyOn(Links.prototype, 'seal').mockImplementation(function (link, message) {
    const bytes = seal.call(this, link, message);
    messages.set(bytes, message);
    return bytes;
  });
  return messages;
}

/** One side of an exchange: all that it holds, is sent, or can work out with its own keys. */
function viewOf({ before, after, sent, received, open, openOwn }) {
  const theirs = received.part1.state;
  const larger = Math.max(before.exponent, theirs.exponent);
  const scaled = (values, { exponent }) => values.map((value) => value << BigInt(larger - exponent));
  const pad = minus(sent.part1.state.numerators, before.numerators);
  const opened = open(received.part1.handed);
  return {
    pad,
    opened,
    made: openOwn(sent.part2),
    sentPart1: sent.part1.state.numerators,
    sentPart2: sent.part2.numerators,
    part1: theirs.numerators,
    part2: received.part2.numerators,
    unmaskedPart1: minus(theirs.numerators, opened),
    beforeShift: minus(minus(received.part2.numerators, scaled(opened, theirs)), scaled(pad, before)),
    state: after.numerators,
  };
}

/**
 * `wire` is every message, with its sealed bytes. `exchanges` has an entry for each side of each exchange, in
 * which `view` is open to that node and `secrets` must not be. Both have a value for each channel.
 */
export function record({ channels = [wide], rules, rounds = 1, suite = p256, changes, ...options }) {
  const [wire, exchanges, outputs] = [[], [], []];
  const members = new Map();
  const high = { name: 'high', channel: channels[0].name, direction: 'above', threshold: 1, hysteresis: 0 };
  const { memberships, simulation, run } = simulate({
    ...options,
    suite,
    changes: { channels, rules: rules ?? [high], ...changes },
    observe(name, _, made) {
      for (const output of made) {
        if (output.type === 'send') onSend(members.get(name), output);
        else outputs.push({ name, ...output });
        if (output.type === 'round') Object.assign(members.get(name), { round: output.round });
        if (output.what === 'exchange') onExchange(members.get(name));
      }
    },
  });
  for (const membership of memberships) {
    const keyring = new Keyring(membership, suite);
    const { name } = membership;
    members.set(name, { name, membership, keyring, capsules: new Capsules(keyring), parts: new Map() });
  }
  const noted = memberships[0].roster.format > 1 && noteMessages();
  const standingOf = ({ name }) => simulation.running.get(name).node.round.gossip.standing;

  function onSend(member, { to, bytes }) {
    const { name: from, membership, round } = member;
    const message = noted ? noted.get(bytes) : messageOf(membership, from, to, bytes);
    wire.push({ time: simulation.agenda.now, round, from, to, bytes, message });
    if (!message.kind.startsWith('part') || member.parts.get(message.sender)?.[message.kind]) return;
    member.parts.set(message.sender, { ...member.parts.get(message.sender), [message.kind]: message });
    if (message.kind === 'part2')
      member.latest = { id: message.sender, to, before: standingOf(member).state };
  }

  function masksMadeBy({ keyring, capsules, round }, { capsule, check }, isShifted = false) {
    const reencrypted = suite.hold(capsule).reencrypt(keyring.keyPair.delegate(keyring.keyPair));
    return capsules.open({ maker: keyring.self, isShifted, check, reencrypted }, round);
  }

  function onExchange(member) {
    const { name, round, capsules, latest } = member;
    const { before } = latest;
    const partner = members.get(latest.to);
    const sent = member.parts.get(latest.id);
    const received = partner.parts.get(sent.part1.receiver);
    const after = standingOf(member).state;
    const isReduction = reduces(before, received.part1.state);
    exchanges.push({
      name,
      partner: partner.name,
      round,
      isReduction,
      get view() {
        const open = (handed) => capsules.open(handed, round);
        const openOwn = (part2) => masksMadeBy({ ...member, round }, part2);
        return viewOf({ before, after, sent, received, open, openOwn });
      },
      get secrets() {
        const mask = masksMadeBy({ ...partner, round }, received.part2, isReduction);
        return { mask, numerator: minus(after.numerators, mask) };
      },
    });
  }

  run(rounds);
  return { memberships, wire, exchanges, outputs, records: simulation.records };
}
