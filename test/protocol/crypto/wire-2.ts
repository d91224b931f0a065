// Works out the known answers that wire version 2 adds, from seeded sources. Each has a source of its own.
import { hash } from 'node:crypto';
import { Evaluation } from '../../../protocol/committee/evaluation.js';
import { planOf } from '../../../protocol/committee/plan.js';
import {
  agendaOf,
  contributionOf,
  digestOfList,
  maskOf,
  termsOf,
} from '../../../protocol/committee/shares.js';
import { TripleMaker } from '../../../protocol/committee/triples.js';
import { choose, offer } from '../../../protocol/crypto/base-transfer.js';
import { request, respond } from '../../../protocol/crypto/extension.js';
import { boxOf } from '../../../protocol/crypto/seal.js';
import { signatureOf, signed, verifyingKeyOf } from '../../../protocol/crypto/signed.js';
import { sessionOf } from '../../../protocol/link/sessions.js';
import { Transfers } from '../../../protocol/link/transfers.js';
import { Node } from '../../../protocol/node.js';
import { digestOf } from '../../../protocol/roster/members.js';
import { rosterSchema } from '../../../protocol/roster/roster.js';
import { codeOf, keysToSign } from '../../../protocol/roster/terms.js';
import { seeded } from '../../../services/simulator/random.js';

const sourceOf = (name) => seeded(`wire-2 ${name}`).bytes;
const secretOf = (name) => sourceOf(name)(32);
const idOf = (name) => sourceOf(name)(8).toString('hex');
const hashed = (value) => hash('sha256', Buffer.isBuffer(value) ? value : JSON.stringify(value));

const NAMES = ['attic', 'barn', 'cellar', 'dairy'];
const ROUND = 300;

export const header = { from: idOf('from'), to: idOf('to'), round: ROUND, digest: idOf('digest') };

export function memberOf(name) {
  const { boxKey } = boxOf(secretOf(`${name} box`));
  const seed = secretOf(`${name} signing`);
  const signature = signatureOf('keys', keysToSign(name, boxKey, ''), seed);
  return { name, boxKey, suiteKey: '', signKey: verifyingKeyOf(seed), signature, neighbours: [] };
}

const hot = { channel: 'heat', direction: 'above', threshold: 30, hysteresis: 1.5 };
const dry = { channel: 'wet', direction: 'below', threshold: 0.25, hysteresis: 0 };

export const roster = {
  format: 2,
  network: 'farm',
  version: 7,
  period: 10_000,
  suite: 'p256',
  mode: 'relay',
  minContributors: 3,
  committee: { collusion: 2 },
  channels: [
    { name: 'heat', unit: '°C', min: -20, max: 60, resolution: 0.5, tolerance: 1 },
    { name: 'wet', min: 0, max: 1, resolution: 0.125, tolerance: 0.25 },
  ],
  rules: [
    { name: 'either', join: 'any', conditions: [hot, dry] },
    { name: 'hot', ...hot },
    { name: 'sum', ...hot, threshold: 100, of: 'total' },
    { name: 'two', ...dry, atLeast: 2 },
  ],
  members: NAMES.map(memberOf),
};

/** The first message of a node that starts. Its source always gives the same, so the order of draws is free. */
export function firstHello(roster) {
  const membership = {
    roster: rosterSchema.parse(roster),
    name: 'attic',
    boxSecret: secretOf('attic box'),
    seed: secretOf('attic seed'),
    rows: new Map(),
  };
  const node = new Node({ membership, random: (length) => sourceOf('node')(length), read: () => ({}) }, 0);
  return [{ type: 'presence', member: 'barn', isOnline: true }, { type: 'timer' }]
    .flatMap((event) => node.handle(event, 0))
    .find(({ type }) => type === 'send').bytes;
}

/** What one seat opens in each layer, and its shares of the bits, when it is told seeded openings. */
function walk(circuit, seat, terms) {
  const random = sourceOf(`seat ${seat}`);
  const [a, b, c] = [0, 1, 2].map(() => random(Math.ceil(circuit.triples / 8)));
  const evaluation = new Evaluation(circuit, seat, terms, { a, b, c });
  const openings = [];
  while (!evaluation.isDone) {
    openings.push(evaluation.opening);
    evaluation.advance(random(evaluation.openingBytes));
  }
  return { openings, outputs: circuit.outputs.map((_, rule) => evaluation.outputOf(rule)) };
}

export function committeeVectors() {
  const plan = planOf(roster);
  const [sitting, base, id] = ['sitting', 'base', 'id'].map(idOf);
  const sides = roster.rules.map((_, rule) => ({ isOn: rule === 1, asOf: rule * 99 }));
  const call = { sitting, rank: 130, seats: [2, 0, 3], sides };
  const agenda = agendaOf('farm', digestOf(roster), ROUND, call);
  const keys = ['first', 'second'].map((name) => ({ id: idOf(name), key: secretOf(`${name} mask`) }));
  const contribution = contributionOf(
    plan,
    { agenda, member: 1, input: [101n, 1n, 1n], keys },
    sourceOf('contribution'),
  );
  const entries = NAMES.map((name, member) => ({
    member,
    flags: member === 3 ? 1 : 3,
    salt: sourceOf(`${name} salt`)(16),
    ...contribution.receipts[0],
  }));
  const terms = [true, false].map((isChair) => termsOf(plan, call, entries, contribution.masked, isChair));
  const digest = digestOfList(agenda, 1, entries);

  const offered = offer(sourceOf('offer'));
  const chosen = choose(offered.point, sourceOf('choice'));
  const nonce = sourceOf('nonce')(16);
  const context = TripleMaker.prototype.contextOf.call(
    { sitting: { agenda }, revision: 1 },
    2,
    0,
    base,
    nonce,
  );
  const { columns, finish } = request(offered.complete(chosen.points), context, sourceOf('asker')(16));
  const { corrections, shares } = respond(chosen, context, columns, sourceOf('helper')(16));

  const ends = { network: 'farm', own: 'attic', peer: 'barn' };
  const longTerm = { sendKey: secretOf('send'), receiveKey: secretOf('receive') };
  const { line } = plan;
  const vectors = {
    signedRoster: signed('roster', roster, secretOf('signing')),
    signedStaged: hashed(signed('staged', roster, secretOf('signing'))),
    digest: digestOf(roster),
    code: codeOf(roster),
    firstHello: firstHello(roster),
    session: sessionOf(
      { ...ends, ...longTerm },
      boxOf(secretOf('half')),
      boxOf(secretOf('peer half')).boxKey,
    ),
    baseTransfersName: new Transfers().nameOf({ sessions: {} }, id, offered.point, chosen.points),
    line: line.order,
    offersTo: line.order.map((member) => line.order.filter((other) => line.offers(member, other)).join(' ')),
    lanes: plan.lanes,
    agenda,
    mask: maskOf(keys[0].key, agenda, entries[1], plan.lanes.length),
    contribution,
    listDigest: digest,
    terms,
    extension: {
      context,
      columnsHashed: hashed(columns),
      corrections,
      shares: [finish(corrections), shares],
    },
    walks: terms.map((own, seat) => walk(plan.circuit(3), seat, own)),
  };

  const run = { sitting, revision: 1 };
  const bits = sourceOf('bits')(5);
  const half = { serial: 200, key: secretOf('half key'), holds: 3 };
  const bodies = {
    hello: { turn: 'reply', challenge: idOf('challenge'), echo: idOf('echo'), half },
    offer: { id, point: offered.point, serial: 2 },
    choice: { id, points: chosen.points },
    call,
    contribute: { sitting, ...contribution },
    pass: { sitting },
    outdated: { sitting, sides },
    adjourned: { sitting, rank: 131 },
    absent: {},
    poll: { sitting, rank: 130 },
    list: { ...run, entries },
    object: { ...run, members: [3, 1] },
    unreachable: { sitting, member: 3 },
    columns: { ...run, nonce, base, columns },
    corrections: { ...run, nonce, bits: corrections },
    'no-base': { ...run, nonce },
    share: { ...run, layer: 4, digest, bits },
    opened: { ...run, layer: 4, bits },
    result: {
      sitting,
      rank: 130,
      seats: call.seats,
      heard: Buffer.of(15),
      counted: [Buffer.of(15), Buffer.of(7)],
      bits: Buffer.of(5),
    },
  };
  const messages = Object.fromEntries(
    Object.entries(bodies).map(([kind, body]) => [kind, { kind, ...body }]),
  );
  return { vectors, messages };
}
