// Spoiled draws and derivations, under the name of the row in test/protocol/crypto/strength/ that must catch them.
// An edit replaces every occurrence, so that both ends of a link stay in step, as after a real mistake.
import { committee, crypto, enrolment, gossip, link } from './edits.mjs';

/** `ways` gives each weakening's edit as [from, to], or its several edits as [file, from, to]. */
function row(name, file, ways) {
  return Object.entries(ways).map(([how, edit]) => ({
    name,
    how,
    edits: Array.isArray(edit[0]) ? edit : [[file, ...edit]],
  }));
}

const CONSTANT = '((length) => Buffer.alloc(length, 7))';
const AN_ID = "'0123456789abcdef'";

/** An expression that keeps its first value. */
const once = (expression) => `(globalThis.kept ??= ${expression})`;

/** As many bytes, stretched from the first two. */
const stretched = (bytes, length) => `Buffer.alloc(${length}, ${bytes}.subarray(0, 2))`;

/** The usual ways to spoil `draw`, which gives `length` bytes, where it stands in `text`. */
function spoiled(text, draw, length) {
  const by = (weak) => [text, text.replace(draw, weak)];
  return {
    constant: by(`Buffer.alloc(${length}, 7)`),
    'drawn once': by(once(draw)),
    'stretched from 16 bits': by(stretched(draw, length)),
  };
}

/** For each part, the weakening that leaves it out of `text`. */
function without(text, ...parts) {
  return Object.fromEntries(parts.map((part) => [`without ${part}`, [text, text.replace(part, "''")]]));
}

/** The text of a value's place in a template. */
const slot = (name) => `\${${name}}`;

const channelWithout = (field) => [
  'channels.map(channelFields)',
  `channels.map(({ ${field}, ...rest }) => channelFields(rest))`,
];

const draws = [
  row("the system's source", crypto('random'), {
    ...spoiled('=> randomBytes(length)', 'randomBytes(length)', 'length'),
    'Math.random': ['randomBytes(length)', 'Buffer.alloc(length).map(() => Math.random() * 256)'],
  }),
  row('the r of an afgh capsule', crypto('afgh'), {
    ...spoiled('random(48)', 'random(48)', 48),
    '16 bits': ['random(48)', 'random(2)'],
    '16 bits of 48 bytes drawn': ['toScalar(random(48), scalars.ORDER)', 'toScalar(random(48), 65522n)'],
    'hashed from 64 bits': ['random(48)', "derive(random(48).subarray(0, 8), 48, 'r')"],
    biased: ['random(48)', 'random(32)'],
  }),
  row('the r of a p256 capsule', crypto('p256'), {
    ...spoiled('random(48)', 'random(48)', 48),
    '128 bits of every scalar': ['toScalar(uniform, scalars.ORDER)', 'toScalar(uniform, 2n ** 128n - 159n)'],
  }),
  row(
    "the asker's scalar in base transfers",
    crypto('base-transfer'),
    spoiled('a = randomScalar(random(48))', 'random(48)', 48),
  ),
  row("the helper's choices in base transfers", crypto('base-transfer'), {
    ...spoiled('random(LABEL_BYTES)', 'random(LABEL_BYTES)', 16),
    '8 bits': ['random(LABEL_BYTES)', 'random(1)'],
    '8 bits of 16 bytes drawn': ['toBigInt(random(LABEL_BYTES))', '$& & 255n'],
  }),
  row("the helper's scalars in base transfers", crypto('base-transfer'), {
    ...spoiled('b = randomScalar(random(48))', 'random(48)', 48),
    'one for all, and counted up': ['b = randomScalar(random(48))', 'b = choices + BigInt(i) + 1n'],
  }),
  row("a seal's salt", crypto('seal'), spoiled('random(SALT)', 'random(SALT)', 16)),
  row('an id', link('links'), spoiled('this.random(ID_BYTES)', 'this.random(ID_BYTES)', 8)),
  row('the pads of Part 1', gossip('update'), {
    ...spoiled('random(channels * NUMERATOR_BYTES)', 'random(channels * NUMERATOR_BYTES)', 'channels * 32'),
    'one for all channels': ['random(channels * NUMERATOR_BYTES)', 'Buffer.alloc(channels * 32, random(32))'],
    'a byte short': ['(c + 1) * NUMERATOR_BYTES', '$& - 1'],
  }),
  row('the garbling offset', gossip('comparison'), {
    ...spoiled('random(LABEL_BYTES)', 'random(LABEL_BYTES)', 16),
    '64 bits': ['toBigInt(random(LABEL_BYTES))', 'BigInt.asUintN(64, $&)'],
  }),
  row('a stored secret', 'services/lib/storage/stored.ts', spoiled('randomBytes(32)', 'randomBytes(32)', 32)),
  row("a key store's secrets", enrolment('key-store'), {
    'one for both keys': [
      '{ boxSecret: newSecret(), seed: newSecret() }',
      '((seed) => ({ boxSecret: seed, seed }))(newSecret())',
    ],
    'one signing key for all': ['store.signSeed ?? newSecret()', `store.signSeed ?? ${once('newSecret()')}`],
    'one password for all': ['password: newSecret()', `password: ${once('newSecret()')}`],
  }),
  row('the salts of cards and parcels', enrolment('messages'), {
    "a card's is constant": ['})), systemRandom)', `})), ${CONSTANT})`],
    "a parcel's is constant": ['content]), systemRandom)', `content]), ${CONSTANT})`],
  }),
];

const uses = [
  row("a link's id", link('links'), {
    'one for all links': ['ownId: this.newId()', 'ownId: (this.kept ??= this.newId())'],
    'all ids 32 bits': ['this.random(ID_BYTES)', 'Buffer.concat([Buffer.alloc(4), this.random(4)])'],
  }),
  row("each hello's challenge", link('links'), {
    constant: ['challenge = this.newId()', `challenge = ${AN_ID}`],
    'one for a link': ['challenge = this.newId()', 'challenge = (link.kept ??= this.newId())'],
  }),
  row("each message's salt", link('links'), {
    constant: ["'hello', this.random)", `'hello', ${CONSTANT})`],
    'constant in version 1': [
      [link('sealing'), 'link.sendKey, plain, random', `link.sendKey, plain, ${CONSTANT}`],
    ],
  }),
  row("each offer's id", link('transfers'), { "the link's": ['this.links.newId()', 'link.ownId'] }),
  row("each offer's point", link('transfers'), {
    'drawn once': ['offer(this.random)', once('offer(this.random)')],
    'from a constant source': [
      ['protocol/node.ts', 'new Transfers(links, random)', `new Transfers(links, ${CONSTANT})`],
    ],
  }),
  row("each choice's points", link('transfers'), {
    constant: ['choose(offer.point, this.random)', `choose(offer.point, ${CONSTANT})`],
  }),
  row("each proposal's id", gossip('pairing'), {
    'one for a round': ['id = links.newId()', 'id = (this.kept ??= links.newId())'],
  }),
  row("each acceptance's id", gossip('pairing'), {
    "the proposal's": ['sender: links.newId()', 'sender: proposal.id'],
  }),
  row("each question's id", gossip('asker'), {
    "the base transfers'": ['id = links.newId()', 'id = base.id'],
  }),
  row("each round's tags", gossip('round'), {
    'one for all rounds': ['random(4)', '(keyring.kept ??= random(4))'],
    '8 bits': ['random(4).readUInt32BE()', '$& >>> 24'],
  }),
  row("each exchange's pads", gossip('exchange'), {
    zero: ['drawPads(random,', 'drawPads(Buffer.alloc,'],
    'one set for a round': [/pads = (drawPads\(.*\));/g, 'pads = (capsules.kept ??= $1);'],
  }),
  row("each exchange's capsule, from the stock or not", gossip('capsules'), {
    'left in the stock': ['this.stock.pop()', 'this.stock.at(-1)'],
    'a constant stock': [
      'push(this.keyring.keyPair.encapsulate(this.random',
      `push(this.keyring.keyPair.encapsulate(${CONSTANT}`,
    ],
    'constant once the stock is out': [
      '?? this.keyring.keyPair.encapsulate(this.random',
      `?? this.keyring.keyPair.encapsulate(${CONSTANT}`,
    ],
    'from a constant source': [
      [gossip('protocol'), 'new Capsules(keyring, random)', `new Capsules(keyring, ${CONSTANT})`],
    ],
  }),
  row("each circuit's offset", gossip('helper'), {
    constant: ['}, random)', `}, ${CONSTANT})`],
    'one for all rules': ['}, random)', '}, (length) => (asked.kept ??= random(length)))'],
  }),
  row("each circuit's context", undefined, {
    "without the question's id": [
      [gossip('asker'), /(base\.id,\s*)id/g, "$1''"],
      [gossip('helper'), 'base, id]', "base, '']"],
    ],
    "without the base transfers' id": [
      [gossip('asker'), /base\.id(,\s*id,?\s*\])/g, "''$1"],
      [gossip('helper'), 'base, id]', "'', id]"],
    ],
    "without the link's ids": [
      [gossip('asker'), /helper\.(own|peer)Id/g, "''"],
      [gossip('helper'), /link\.(own|peer)Id/g, "''"],
    ],
  }),
  row("an agent's salt", 'services/agent/loop/loop.ts', {
    'Math.random': [
      'random: systemRandom',
      'random: (length) => Buffer.alloc(length).map(() => Math.random() * 256)',
    ],
  }),
  row("a hub's secrets", 'services/setup/hub.ts', { 'one for all': ['newSecret()', once('newSecret()')] }),
  row("a token's secret", enrolment('token'), {
    '32 bits': ['TOKEN_SECRET_BYTES = 16', 'TOKEN_SECRET_BYTES = 4'],
  }),
  row("a dealer's seed for a member", 'services/setup/requests.ts', {
    "the card's public key": ['dealtSeed: newSecret()', 'dealtSeed: card.boxKey'],
    "the hub's own secret": ['dealtSeed: newSecret()', 'dealtSeed: registry.hub.service.boxSecret'],
  }),
  row("a viewer's password", 'services/setup/operator.ts', {
    '32 bits': ['randomBytes(16)', 'randomBytes(4)'],
  }),
];

const derivations = [
  row('the key derivation function', crypto('bytes'), {
    ...without("secret, 'odin', JSON.stringify(context)", 'secret', 'JSON.stringify(context)'),
    'half the secret': ["'sha256', secret", '$&.subarray(0, 16)'],
    'a context that runs together': ['JSON.stringify(context)', "context.join('')"],
  }),
  row("afgh's two secret keys", crypto('afgh'), {
    equal: ["'afgh', 2", "'afgh', 1"],
    'the first without the seed': ["seed, 48, 'afgh', 1", "'', 48, 'afgh', 1"],
    'the second of 64 bits': ["48, 'afgh', 2", "8, 'afgh', 2"],
  }),
  row("an afgh capsule's secret", crypto('afgh'), { "without the maker's key": ['scalars.mul(a1, r)', 'r'] }),
  row("p256's secret key", crypto('p256'), {
    ...without("derive(seed, 48, 'p256')", 'seed'),
    '64 bits': ["48, 'p256')", "8, 'p256')"],
  }),
  row("a p256 capsule's secret", crypto('p256'), {
    "without the maker's key": ['scalars.mul(r, a)', 'scalars.mul(r, 2n)'],
  }),
  row(
    "p256's delegation",
    crypto('p256'),
    without("secret, 48, 'p256 delegation', from, to", 'secret', 'from', 'to'),
  ),
  row("a base transfer's seeds", crypto('base-transfer'), {
    'without the index': ['Buffer.of(index), ', ''],
    'without the offered point': ['offered, chosen, shared]', 'chosen, shared]'],
    'without the chosen point': ['chosen, shared]', 'shared]'],
    'without the shared point': [', shared]', ']'],
  }),
  row('a box key', crypto('seal'), {
    'half the secret': ['PREFIX, secret]', 'PREFIX, Buffer.alloc(32, secret.subarray(0, 16))]'],
  }),
  row("a route's key", crypto('seal'), {
    ...without('32, purpose, version, network, from, to', 'purpose', 'version', 'network', 'from', 'to'),
    'without the shared secret': ['diffieHellman({ privateKey, publicKey })', "''"],
  }),
  row("a link's two keys", link('links'), {
    'without the network': ['version, network, from', "version, network: '', from"],
    'without the version': ["'pair', version,", "'pair',"],
    'one for both directions': ['network, from, to }', 'network, from: [from, to].sort().join(), to: 0 }'],
    'without the names': ['network, from, to }', 'network, from: from < to, to: 0 }'],
  }),
  row("a message's key stream", crypto('seal'), {
    'without the salt': ['.update(salt)', ''],
    'half the salt': ['.update(salt', '$&.subarray(0, 8)'],
    ...without("'sha256', key", 'key'),
  }),
  row('a verifying key', crypto('signed'), {
    'half the seed': ['PREFIX, seed]', 'PREFIX, Buffer.alloc(32, seed.subarray(0, 16))]'],
  }),
  row('a signature', crypto('signed'), {
    'without the purpose': [`odin ${slot('purpose')}`, 'odin'],
    'over only the top of the body': ['JSON.stringify(body)', 'JSON.stringify(body, Object.keys(body))'],
  }),
  row("the terms' code", 'protocol/roster/terms.ts', {
    '64 bits': ['CODE_DIGITS = 32', 'CODE_DIGITS = 16'],
    ...without('suite, mode, minContributors, committee?', 'mode'),
    ...without('settingsText(roster), headcountOf(roster)', 'headcountOf(roster)'),
    ...without('member.name, keyOf(roster, member), links', 'keyOf(roster, member)'),
  }),
  row("a roster's digest", 'protocol/roster/members.ts', {
    ...without('roster.network, roster.period', 'roster.network'),
    'without the resolution': channelWithout('resolution'),
    ...without('c.direction, c.threshold', 'c.threshold'),
    ...without('c.of, c.atLeast', 'c.atLeast'),
    ...without('[roster.committee?.collusion,', 'roster.committee?.collusion'),
    ...without('m.boxKey, m.suiteKey', 'm.boxKey'),
    '32 bits': ['2 * digestBytesOf(roster))', "8).padEnd(16, '0')"],
  }),
  row("format 3's digest", 'protocol/roster/members.ts', {
    '64 bits': ['format < 3 ? 8 : 32', '8'],
    '128 bits in 32 bytes': ['2 * digestBytesOf(roster))', "32).padEnd(64, '0')"],
    ...without(
      '[roster.format, roster.mode, roster.groupSize, roster.groups]',
      'roster.format',
      'roster.mode',
      'roster.groupSize',
      'roster.groups',
    ),
    'without who does not feed a channel': channelWithout('without'),
    'without the time of an average': channelWithout('average'),
  }),
  row("format 3's code", 'protocol/roster/terms.ts', {
    'without the groups': ['...(roster.groups ?? [])', ''],
    'without their size': ['[roster.groupSize]', '[]'],
  }),
  row("a row's id", gossip('keys'), {
    ...without('[roster.mode, keys]', 'roster.mode'),
    ...without('[name, boxKey, suiteKey]', 'boxKey', 'suiteKey'),
    'without the maker': ['[holder, maker, ', '[holder, '],
  }),
  row("a capsule's masks and check", gossip('update'), {
    ...without("'masks', scope, round", 'scope', 'round'),
    ...without('derive(secret,', 'secret'),
    'a check that is part of a mask': ['bytes.subarray(-CHECK_BYTES)', 'bytes.subarray(0, CHECK_BYTES)'],
    'one mask for all channels': [
      'masks: split(bytes, channels)',
      'masks: Array(channels).fill(split(bytes, 1)[0])',
    ],
    'not given the round': [[gossip('capsules'), /(masksOf\(secret, [\w.]+), round/g, '$1, 0']],
    'not given the network': [[gossip('capsules'), /masksOf\(secret, [\w.]+/g, "masksOf(secret, ''"]],
  }),
  row("format 3's masks on gossip", gossip('capsules'), {
    'without the digest': [slot('digest'), ''],
    'with 64 bits of it': [slot('digest'), slot('digest.slice(0, 16)')],
  }),
  row('the masks of a size reduction', gossip('update'), { '200 bits': ['8 * NUMERATOR_BYTES - 1', '200'] }),
  row("a comparison's context", gossip('question'), {
    'without the round': [slot('round'), ''],
    'without the rule': [slot('rule'), ''],
    'without the last id': ["ids.join('')", "ids.slice(0, 3).join('')"],
    'without the first id': ["ids.join('')", "ids.slice(1).join('')"],
  }),
  row("the transfers' expansion", gossip('comparison'), {
    'without the context': [`${slot('context')} column`, 'column'],
    'from the start of a seed': [`column ${slot('seed')}`, `column ${slot('seed.slice(0, 8)')}`],
    '128 bits': ['asUintN(width, BigInt(', 'asUintN(Math.min(width, 128), BigInt('],
  }),
  row("a label's hash", crypto('garble'), {
    'without the tweak': [slot('tweak'), ''],
    'from half the label': ['label.toString(16)', 'BigInt.asUintN(64, label).toString(16)'],
    '64 bits': ['2 * LABEL_BYTES', 'LABEL_BYTES'],
  }),
  row("a circuit's tweaks", crypto('garble'), {
    'left, without the context': [`${slot('context')} left`, 'left'],
    'right, without the context': [`${slot('context')} right`, 'right'],
    'output, without the context': [`${slot('context')} output`, 'output'],
    'left, without the gate': [`left ${slot('i')}`, 'left'],
    'right, without the gate': [`right ${slot('i')}`, 'right'],
    'the same for both halves': [`right ${slot('i')}`, `left ${slot('i')}`],
    'row, without the context': [[gossip('comparison'), `${slot('context')} row`, 'row']],
    'row, without its number': [[gossip('comparison'), `row ${slot('j')}`, 'row']],
  }),
  row("an invitation's secrets", enrolment('token'), {
    ...without('secret, 32, purpose, network, name', 'secret', 'network', 'name'),
    'the password is the key': ["'invitation password'", "'invitation key'"],
  }),
  row(
    'the key for parcels and renewals',
    enrolment('key-sync'),
    without('network: this.options.network', 'this.options.network'),
  ),
  row("a reply's signature", enrolment('messages'), without("hash('sha256', request)", 'request')),
];

const wire2 = [
  row("a link's first half", link('sessions'), {
    ...spoiled('boxOf(random(32))', 'random(32)', 32),
    'from a constant source': [[link('links'), 'peer: name }, this.random', `peer: name }, ${CONSTANT}`]],
  }),
  row("a link's next half", link('sessions'), {
    ...spoiled('this.random(32)', 'this.random(32)', 32),
    'the former one': ['boxOf(this.random(32))', 'former.box'],
  }),
  row('each salt in wire version 2', link('sealing'), {
    constant: ['keys.sendKey, plain, random', `keys.sendKey, plain, ${CONSTANT}`],
  }),
  row("each sitting's id", committee('round'), { constant: ['context.links.newId()', AN_ID] }),
  row("each seat's own mask key", committee('attendance'), spoiled('random(32)', 'random(32)', 32)),
  row("the id of each seat's own key", committee('attendance'), { constant: ['links.newId()', AN_ID] }),
  row("each contribution's salt", committee('shares'), {
    ...spoiled('random(SALT_BYTES)', 'random(SALT_BYTES)', 16),
    'from a constant source': [[committee('attendance'), 'keys }, random', `keys }, ${CONSTANT}`]],
  }),
  row("each seat's factors of its triples", committee('triples'), {
    'a is zero': ['a = random(length)', 'a = Buffer.alloc(length)'],
    'b is a': ['b = random(length)', 'b = this.a'],
    'b is drawn once': ['b = random(length)', `b = ${once('random(length)')}`],
  }),
  row(
    "each extension's nonce",
    committee('triples'),
    spoiled('random(SALT_BYTES)', 'random(SALT_BYTES)', 16),
  ),
  row("each seat's nonce for a round", committee('nonces'), {
    ...spoiled('this.random(NONCE_BYTES)', 'this.random(NONCE_BYTES)', 16),
    'kept for the next round': ['each.round === round', 'true'],
    'from a constant source': [[committee('protocol'), 'links, parts.random', `links, ${CONSTANT}`]],
  }),
  row("a session's keys", link('sessions'), {
    'without the halves': ['[longTerm, fresh]', '[longTerm]'],
    'without the long-term key': ['[longTerm, fresh]', '[fresh]'],
    'the mask key is the sealing key': ['.subarray(32)', '.subarray(0, 32)'],
  }),
  row("a session's id", link('sessions'), { 'from one half': ['.sort().join()', '.sort()[0]'] }),
  row("the base transfers' name", link('transfers'), {
    'without the offer': ['[point, ...points]', 'points'],
    'from the first choice': ['...points]', 'points[0]]'],
  }),
  row("a sitting's agenda", committee('shares'), {
    ...without(
      "'call', network, digest, round, sitting, seats",
      'network',
      'digest',
      'round',
      'sitting',
      'seats',
    ),
    'without the nonces': ['...moment', ''],
    'with the first nonce alone': ['...moment', 'moment[0]'],
    'with 64 bits of the digest': ["'call', network, digest", '$&.slice(0, 16)'],
    'without the sides': ['({ isOn }) => isOn', '() => 0'],
    'not given the round': [[committee('attendance'), 'digest, round, call', 'digest, 0, call']],
  }),
  row("a list's digest", committee('shares'), {
    ...without("'list', agenda, revision", 'agenda', 'revision'),
    ...without("[member, flags, salt.toString('hex')]", 'member', 'flags', "salt.toString('hex')"),
  }),
  row("a contribution's masks and check", committee('shares'), {
    ...without(
      "'share',\n    agenda,\n    member,\n    flags,\n    salt.toString('hex')",
      'agenda',
      'member',
      'flags',
      "salt.toString('hex')",
    ),
    ...without('derive(\n    key', 'key'),
    'one mask for all lanes': ['lane * MASK_BYTES', '0'],
    'a check that is part of a mask': ['maskAt(CHECK_BYTES + ', 'maskAt(1 + '],
    '32 bits': ['MASK_BYTES = 7', 'MASK_BYTES = 4'],
  }),
  row(
    "an extension's context",
    committee('triples'),
    without(
      "[this.sitting.agenda, this.revision, asker, helper, base, nonce.toString('hex')]",
      'this.sitting.agenda',
      'this.revision',
      'asker',
      'helper',
      'base',
      "nonce.toString('hex')",
    ),
  ),
  row("an extension's two keys", crypto('extension'), {
    'without the context': [slot('context'), ''],
    equal: ['keys.subarray(16)', 'keys.subarray(0, 16)'],
  }),
  row("an extension's columns", crypto('extension'), {
    'from the start of a seed': ["'sha256', seed", '$&.slice(0, 8)'],
    "without the block's number": ['as number) ^ n;', 'as number);'],
  }),
  row("an extension's row hashes", crypto('extension'), {
    "without the row's number": [/\^(=?) j\b/g, '^$1 0'],
  }),
];

export const secrets = [draws, uses, derivations, wire2].flat(2);
