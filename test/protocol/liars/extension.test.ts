// The extension is secure only against members who follow it. A liar can learn a seat's secret for it, and then
// that seat's shares. Groups do not stop that: they decide what those shares are worth.
import '../privacy/whole-transfers.js';
import { afterEach, expect, test, vi } from 'vitest';
import { planOf } from '../../../protocol/committee/plan.js';
import { agendaOf } from '../../../protocol/committee/shares.js';
import { bitAt, xor } from '../../../protocol/crypto/bytes.js';
import { request, respond } from '../../../protocol/crypto/extension.js';
import { digestOf } from '../../../protocol/roster/members.js';
import { lineUp } from '../privacy/sittings.js';
import { tap } from '../tap.js';
import { asChair, high, level, PERIOD, withLiar } from './liar.js';

afterEach(() => {
  tap.tamper = undefined;
  vi.restoreAllMocks();
});

const NETWORK = 'lane';
const line = lineUp(5, NETWORK);
const READINGS = Object.fromEntries(line.map((name, i) => [name, [0, 41, 23, 7, 58][i]]));
const small = { ...level, max: 63, without: [line[0]] };
const rules = Array.from({ length: 20 }, (_, i) => ({ ...high, name: `r${i}`, threshold: 62 }));

/** One column is flipped in each sitting. The answers go wrong just where the seat's secret has a 1. */
function learnChoices(liar) {
  let choices = 0n;
  for (let column = 0; column < 128; column++) {
    tap.tamper = (from, _, message) => {
      if (from !== liar.name || message.kind !== 'columns') return undefined;
      const length = message.columns.length / 128;
      return {
        ...message,
        columns: message.columns.map((byte, i) => (Math.floor(i / length) === column ? ~byte : byte)),
      };
    };
    if (liar.run(3 + column).some(({ decision }) => decision)) choices |= 1n << BigInt(column);
  }
  tap.tamper = undefined;
  return choices;
}

/** What the liar makes of each list's sum, from the seat's corrections and its first share. */
function sumsOfLists(changes) {
  const liar = withLiar({
    changes: { network: NETWORK, committee: { collusion: 1 }, channels: [small], rules, ...changes },
    read: (member) => ({ level: READINGS[member] }),
  });
  const [seat] = liar.honest;
  const { roster, node } = liar;
  const plan = planOf(roster);
  const [own, other] = [liar.name, seat].map(liar.indexOf);
  expect(plan.line.offers(own, other)).toBe(true);
  const choices = learnChoices(liar);
  const base = node.transfers.toAsk(node.links.named(seat));
  const stolen = { choices, seeds: base.pairs.map((pair, i) => pair[Number((choices >> BigInt(i)) & 1n)]) };

  const chair = asChair(liar);
  liar.wait(PERIOD / 10);
  const { round } = liar.reads.at(-1);
  const sitting = chair.sitting(round, [seat]);
  sitting.gather(liar.honest);
  const agenda = agendaOf(roster.network, digestOf(roster), round, sitting.call);
  const circuit = plan.circuit(2);
  const zeros = Buffer.alloc(16 * Math.ceil(circuit.triples / 64));

  return [liar.honest, ...liar.honest.map((out) => liar.honest.filter((each) => each !== out))].map(
    (listed) => {
      const { revision } = sitting.list(seat, listed);
      const nonce = Buffer.alloc(16, revision);
      const context = [agenda, revision, own, other, base.id, nonce.toString('hex')].join(' ');
      const { columns } = request(base.pairs, context, zeros);
      const run = { sitting: sitting.call.sitting, revision };
      const answers = chair.ask(round, [seat], { kind: 'columns', ...run, nonce, base: base.id, columns });
      const [corrections, share] = ['corrections', 'share'].map(
        (kind) => answers.find((each) => each.kind === kind).bits,
      );
      const b = xor(corrections, respond(stolen, context, columns, zeros).corrections);
      const { ands } = circuit.stages[0];
      const term = circuit.inputs[0][1].slice(0, -1).reduce((sum, wire, place) => {
        const gate = ands.findIndex(([, , right]) => right === wire);
        return sum | (BigInt(bitAt(share, 2 * gate + 1) ^ bitAt(b, gate)) << BigInt(place));
      }, 0n);
      return term === 0n ? undefined : sitting.unmask(listed, -term);
    },
  );
}

test('without groups, five lists in one sitting give all four readings', () => {
  const [all, ...others] = sumsOfLists({});
  expect(others.map((sum) => all - sum)).toEqual([41, 23, 7, 58]);
});

test("with groups, they give the group's sum, and nothing for a list that lacks a member", () => {
  expect(sumsOfLists({ groupSize: 4 })).toEqual([129, undefined, undefined, undefined, undefined]);
});
