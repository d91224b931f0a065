// A network of real nodes, one of which runs whatever a test likes. Round r begins at 10·r − 5 seconds.
import { vi } from 'vitest';
import { planOf } from '../../../protocol/committee/plan.js';
import * as shares from '../../../protocol/committee/shares.js';
import { withDefaults } from '../../../protocol/roster/channel.js';
import { lineUp } from '../privacy/sittings.js';
import { simulate } from '../rig.js';
import { standInSuite } from '../stand-ins.js';

export const PERIOD = 10_000;
export const level = withDefaults({ name: 'level', min: 0, max: 2 ** 20, resolution: 1 });
export const high = { name: 'high', channel: 'level', direction: 'above', threshold: 2 ** 19, hysteresis: 0 };

const { sumsOf } = shares;

/** Just before round 3, when no node is new any more. The liar is at `place` in line. Restore all mocks afterwards. */
export function withLiar({ size = 5, place = 0, changes, read, ...options }) {
  const line = lineUp(size, changes.network);
  const name = line[place];
  const [reads, outputs] = [[], []];
  const network = simulate({
    size,
    suite: standInSuite,
    changes: { channels: [level], rules: [high], ...changes },
    read(member, round) {
      const time = network.simulation.agenda.now;
      reads.push({ member, round, time, readings: read(member, time) });
      return reads.at(-1).readings;
    },
    observe: (member, _, made) => outputs.push(...made.map((output) => ({ member, ...output }))),
    ...options,
  });
  const { simulation, names, memberships } = network;
  const { agenda } = simulation;
  const { node } = simulation.running.get(name);
  const wait = (ms) => agenda.runUntil(agenda.now + ms);
  wait(24_000);

  /** Sends under any round's number, whatever round the liar is in. With no message, it sends a hello. */
  function whisper(round, to, message) {
    const { links } = node;
    const own = links.round;
    links.round = round;
    if (message) links.send(links.named(to), message);
    else links.greet(links.named(to));
    links.round = own;
    simulation.tell(name, { type: 'timer' });
  }

  function say(...words) {
    whisper(...words);
    wait(0);
  }

  const { roster } = memberships[0];
  const honest = line.filter((each) => each !== name);
  return {
    ...network,
    name,
    node,
    line,
    honest,
    roster,
    reads,
    outputs,
    agenda,
    wait,
    whisper,
    say,
    indexOf: (each) => names.indexOf(each),
  };
}

/** The liar stops running the protocol, and chairs by hand. `sums` has what each honest seat adds up. */
export function asChair(liar) {
  const { node, name, roster, say, wait, indexOf } = liar;
  const inbox = [];
  const sums = [];
  const { receive } = node.links;
  node.options.isDriven = true;
  node.round = undefined;
  node.links.receive = (from, bytes) => {
    const { envelope } = receive.call(node.links, from, bytes) ?? {};
    if (envelope?.kind) inbox.push({ sender: from, ...envelope.read(roster) });
  };
  vi.spyOn(shares, 'sumsOf').mockImplementation((plan, entries, masks) => {
    sums.push({ entries, masks, sums: sumsOf(plan, entries, masks) });
    return sums.at(-1).sums;
  });

  /** The answers that come within a few trips. */
  function ask(round, members, message) {
    const behind = members.filter((member) => liar.simulation.running.get(member).node.links.round < round);
    for (const member of behind) say(round, member);
    // A leap is on trial for two ticks.
    if (behind.length > 0) wait(110);
    inbox.length = 0;
    for (const member of members) say(round, member, message);
    wait(10);
    return inbox.splice(0);
  }

  let sittings = 0;
  /** `nonces` are asked for under the seats' own round, unless given. */
  function sitting(round, seats, askedIn = round) {
    const answers = roster.format < 3 ? [] : ask(askedIn, seats, { kind: 'summon' });
    const nonceOf = (seat) => answers.find(({ sender, kind }) => sender === seat && kind === 'nonce')?.nonce;
    const call = {
      sitting: (++sittings).toString(16).padStart(16, '0'),
      rank: 1e6 + sittings,
      seats: [name, ...seats].map(indexOf),
      sides: roster.rules.map(() => ({ isOn: false, asOf: 2 ** 40 })),
      ...(roster.format >= 3 && { nonces: seats.map((seat) => nonceOf(seat) ?? Buffer.alloc(16)) }),
    };
    const contributions = new Map();
    let revisions = 0;
    return {
      call,
      contributions,
      gather(members) {
        for (const answer of ask(round, members, { kind: 'call', ...call }))
          if (answer.kind === 'contribute' && answer.sitting === call.sitting)
            contributions.set(answer.sender, answer);
      },
      /** Returns the revision, and what the seat has added up, if anything. */
      list(seat, members) {
        const entries = members.map((member) => {
          const { flags, salt, receipts } = contributions.get(member);
          return { member: indexOf(member), flags, salt, ...receipts[seats.indexOf(seat)] };
        });
        const revision = revisions++;
        sums.length = 0;
        const answers = ask(round, [seat], { kind: 'list', sitting: call.sitting, revision, entries });
        return { revision, answers, added: sums[0] };
      },
      /** The plain sum of these members' first lane, given the one honest seat's share of it. */
      unmask(members, share) {
        const masked = members.reduce((sum, member) => sum + contributions.get(member).masked[0], 0n);
        return Number(BigInt.asUintN(planOf(roster).lanes[0].width - 1, masked + share));
      },
    };
  }
  return { ask, sitting };
}
