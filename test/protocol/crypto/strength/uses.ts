// Every place where a running node takes something random. The suite and the base transfers are stand-ins that
// pass their bytes on as drawn, so each value can be traced to the source; draws.ts has the real ones. A row has:
//
//   run     which run of uses.test.ts to look in, if not `gossip`
//   find    gives the value of each occasion in a recorded run
//   bytes   the length of each
//   sites   the calls that the row answers for, counted by file: see sites.test.ts
import { toBytes } from '../../../../protocol/crypto/bytes.js';

/** `occasionOf` names what may share a value. By default, only a message and its repeats may. */
function sent(kind, pick, occasionOf = ({ bytes }) => bytes.toString('hex')) {
  return ({ wire }) => {
    const all = wire.filter(({ message }) => !kind || message.kind === kind);
    return [...new Map(all.map((each) => [occasionOf(each), each])).values()].flatMap(pick);
  };
}

const id = (find) => ({ bytes: 8, find: (run) => find(run).map((hex) => Buffer.from(hex, 'hex')) });

/** The secret halves that hellos have announced. */
const halves = (isFirst) => (run) =>
  sent(
    'hello',
    ({ message: { half } }) => ((half.serial === 1) === isFirst ? run.secretOf(half.key) : []),
    ({ header, message }) => `${header.from} ${message.half.serial}`,
  )(run);

/** The committee's run sees a message as it is written, so it sees no repeats. */
const written = (kind, pick) => sent(kind, pick, (each) => each);

export const uses = {
  "a link's id": {
    sites: { 'protocol/link/links.ts': 1 },
    ...id(
      sent(
        'hello',
        ({ header }) => header.from,
        ({ from, to }) => `${from} ${to}`,
      ),
    ),
  },
  "each hello's challenge": {
    sites: { 'protocol/link/links.ts': 1 },
    ...id(sent('hello', ({ message }) => message.challenge)),
  },
  "each message's salt": {
    sites: { 'protocol/link/links.ts': 1, 'protocol/link/sealing.ts': 1 },
    bytes: 16,
    find: sent(undefined, ({ bytes }) => bytes.subarray(1, 17)),
  },
  "each offer's id": {
    sites: { 'protocol/link/transfers.ts': 1 },
    ...id(sent('offer', ({ message }) => message.id)),
  },
  "each offer's point": {
    sites: { 'protocol/link/transfers.ts': 1, 'protocol/node.ts': 1 },
    bytes: 8,
    find: sent('offer', ({ message }) => message.point),
  },
  "each choice's points": {
    sites: { 'protocol/link/transfers.ts': 1 },
    bytes: 8,
    find: sent('choice', ({ message }) => message.points),
  },

  "each proposal's id": {
    sites: { 'protocol/gossip/pairing.ts': 1 },
    ...id(sent('propose', ({ message }) => message.id)),
  },
  "each acceptance's id": {
    sites: { 'protocol/gossip/pairing.ts': 1 },
    ...id(sent('accept', ({ message }) => message.sender)),
  },
  "each question's id": {
    sites: { 'protocol/gossip/asker.ts': 1 },
    ...id(sent('question', ({ message }) => message.id)),
  },
  "each round's tags": {
    sites: { 'protocol/gossip/round.ts': 1 },
    bytes: 4,
    find: sent(
      'question',
      ({ message }) => [...message.mix.tags].map((tag) => toBytes(BigInt(tag), 4)),
      ({ round }) => round,
    ),
  },
  "each exchange's pads": {
    sites: { 'protocol/gossip/exchange.ts': 1 },
    bytes: 32,
    find: ({ exchanges }) => exchanges.flatMap(({ view }) => view.pad.map((pad) => toBytes(pad, 32))),
  },
  "each exchange's capsule, from the stock or not": {
    sites: { 'protocol/gossip/capsules.ts': 2, 'protocol/gossip/protocol.ts': 1 },
    bytes: 32,
    find: sent('part2', ({ message }) => message.capsule),
  },
  "each circuit's offset": {
    sites: { 'protocol/gossip/helper.ts': 1 },
    // Without the last byte, which is made odd.
    bytes: 15,
    find: ({ circuits }) => circuits.map(({ offset }) => toBytes(offset >> 8n, 15)),
  },

  "a link's first half": {
    run: 'committee',
    sites: { 'protocol/link/links.ts': 1, 'protocol/link/sessions.ts': 1 },
    bytes: 32,
    find: halves(true),
  },
  "a link's next half": {
    run: 'committee',
    sites: { 'protocol/link/sessions.ts': 1 },
    bytes: 32,
    find: halves(false),
  },
  'each salt in wire version 2': {
    run: 'committee',
    sites: { 'protocol/link/sealing.ts': 1 },
    bytes: 16,
    find: ({ sealed }) => sealed.map((bytes) => bytes.subarray(10, 26)),
  },
  "each sitting's id": {
    run: 'committee',
    sites: { 'protocol/committee/round.ts': 1 },
    ...id(
      sent(
        'call',
        ({ message }) => message.sitting,
        ({ header, message }) => `${header.round} ${message.rank}`,
      ),
    ),
  },
  "each seat's own mask key": {
    run: 'committee',
    sites: { 'protocol/committee/attendance.ts': 1 },
    bytes: 32,
    find: ({ attendances }) => attendances.flatMap(({ ownKey }) => ownKey?.key ?? []),
  },
  "the id of each seat's own key": {
    run: 'committee',
    sites: { 'protocol/committee/attendance.ts': 1 },
    ...id(({ attendances }) => attendances.flatMap(({ ownKey }) => ownKey?.id ?? [])),
  },
  "each contribution's salt": {
    run: 'committee',
    sites: { 'protocol/committee/attendance.ts': 1, 'protocol/committee/shares.ts': 1 },
    bytes: 16,
    find: written('contribute', ({ message }) => message.salt),
  },
  "each seat's factors of its triples": {
    run: 'committee',
    sites: { 'protocol/committee/triples.ts': 2 },
    // What this run's circuit takes.
    bytes: 16,
    find: ({ makers }) => makers.flatMap(({ a, b }) => [a, b]),
  },
  "each extension's nonce": {
    run: 'committee',
    sites: { 'protocol/committee/triples.ts': 1 },
    bytes: 16,
    find: written('columns', ({ message }) => message.nonce),
  },
  "each seat's nonce for a round": {
    run: 'groups',
    sites: { 'protocol/committee/nonces.ts': 1, 'protocol/committee/protocol.ts': 1 },
    bytes: 16,
    find: written('contribute', ({ message }) => message.nonce),
  },
};

/** Where a running node puts a context together. uses.test.ts has a test of each name. */
export const contexts = {
  "each circuit's context": { sites: { 'protocol/gossip/asker.ts': 1, 'protocol/gossip/helper.ts': 1 } },
};
