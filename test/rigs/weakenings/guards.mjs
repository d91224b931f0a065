// Every check that protects privacy or authenticity, the edit that takes it away, and a test that must then fail.
// Each edit must match just one place. What a key or a mask is bound to is in secrets.mjs.
import { committee, consent, crypto, enrolment, gossip, link, roster } from './edits.mjs';

/** Each check is [edit, test]. An edit is [from, to], or a list of those. */
function checksIn(file, checks) {
  return Object.entries(checks).map(([how, [edit, test]]) => ({
    name: file,
    how,
    edits: (Array.isArray(edit[0]) ? edit : [edit]).map((each) => [file, ...each]),
    isSingle: true,
    test,
  }));
}

const never = (condition) => [condition, 'false'];
const always = (condition) => [condition, 'true'];
const cut = (text) => [text, ''];

/** The tests in that file with these words in their names. */
const testsIn = (path) => (words) => ({ file: `test/${path}.test.ts`, words });

const [ofSeats, ofSittings, ofLinks, ofGossip, ofPace, ofLoop, ofRosters] = [
  'seat',
  'sitting',
  'links',
  'gossip',
  'pace',
  'loop',
  'roster',
].map((name) => testsIn(`protocol/guards/${name}`));
const ofSuites = testsIn('protocol/crypto/suite');
const ofGroups = testsIn('protocol/roster/groups');
const ofSums = testsIn('protocol/liars/sums');
const ofHelpers = testsIn('protocol/privacy/helper');
const ofBadSittings = testsIn('protocol/fuzz/committee');
const ofBadGossip = testsIn('protocol/fuzz/members');
const ofBadRosters = testsIn('protocol/fuzz/rosters');
const ofTerms = testsIn('services/lib/consent/terms');
const ofConsent = testsIn('services/lib/consent/guard');
const ofAccepting = testsIn('services/lib/consent/accepting');
const ofJoining = testsIn('services/lib/enrolment/joining');
const ofEnrolment = testsIn('services/lib/enrolment/guards');

const outsideSubgroup = ofSuites('the identity and elements outside the subgroup');

const primitives = [
  checksIn(crypto('seal'), {
    'a seal opens only with its tag': [cut('cipher.final();'), ofLinks('any one byte changed')],
  }),
  checksIn(crypto('signed'), {
    'an envelope needs its signature': [
      always('isSignedBy(verifyingKey, purpose, body, signature)'),
      ofBadRosters('signed by another service'),
    ],
    'what cannot be checked is not signed': [
      ['return false', 'return true'],
      ofBadRosters('nested 100,000 deep'),
    ],
  }),
  checksIn(crypto('bls-mcl'), {
    'no identity as a point': [never('element.isZero()'), outsideSubgroup],
    'no identity in the target group': [never('element.isOne()'), outsideSubgroup],
    'a capsule lies in the subgroup': [['verifyOrderG1(true)', 'verifyOrderG1(false)'], outsideSubgroup],
    'a key lies in the subgroup': [
      ['verifyOrderG2(true)', 'verifyOrderG2(false)'],
      ofSuites('a key outside the subgroup'),
    ],
    'a re-encryption lies in the subgroup': [always('isInSubgroup(element, bytes)'), outsideSubgroup],
  }),
  checksIn(crypto('bls-noble'), {
    'no identity as a point': [never('point.is0()'), outsideSubgroup],
    'no identity in the target group': [never('Fp12.eql(element, Fp12.ONE)'), outsideSubgroup],
    'a re-encryption lies in the subgroup': [cut('isMember &&'), outsideSubgroup],
  }),
  checksIn(crypto('p256'), {
    'a capsule lies on the curve': [
      ['ECDH.convertKey(lift(capsule), CURVE)', 'lift(capsule)'],
      ofSuites('bytes that are no element'),
    ],
  }),
  checksIn(crypto('base-transfer'), {
    'no point at infinity': [
      never('point.is0()'),
      testsIn('protocol/fuzz/points')("equals the asker's own offer"),
    ],
  }),
  checksIn(crypto('garble'), {
    'a circuit gives one of its two outputs': [
      never('output < 0'),
      testsIn('protocol/gossip/comparison')('a damaged circuit is refused'),
    ],
  }),
];

const links = [
  checksIn(link('links'), {
    'only a hello is read under the long-term key': [never('opened.mustBeHello'), ofLinks('must be a hello')],
    'only a hello is sent under it': [
      [
        "message.kind === 'hello', this.random",
        "message.kind === 'hello' || message.kind === 'result', this.random",
      ],
      ofLinks('goes under a session'),
    ],
    "a message is of its sender's present life": [
      never('envelope.from !== link.peerId'),
      ofLinks('the id of another life'),
    ],
    "and for its receiver's": [never('envelope.to !== link.ownId'), ofLinks('the id of another life')],
    'a new life echoes a challenge': [always('link.timing.onEcho(echo)'), ofLinks('only with the echo')],
    'a new life voids all challenges': [
      cut('link.timing.voidChallenges();'),
      ofLinks('cannot bring that back'),
    ],
    'a half comes from a life that is believed': [
      always('(isNewLife || from === link.peerId)'),
      ofLinks('changes no session'),
    ],
    'a confirmation is for this life': [
      ['if (to === link.ownId)', ''],
      ofLinks('confirms only the very half'),
    ],
    'gossip has links to neighbours alone': [
      ['peers = roster.committee ?', 'peers = true ?'],
      ofLinks('to neighbours alone'),
    ],
    "a link ends with the neighbour's key": [
      ['at(members, index).boxKey}', '0}'],
      ofLinks('does not outlast'),
    ],
    'a link ends with its own key': [['this.box.boxKey}', '0}'], ofLinks('does not outlast')],
  }),
  checksIn(link('timing'), {
    'a challenge is answered once': [never('at <= sentAt'), ofLinks('closes the challenge')],
  }),
  checksIn(link('sessions'), {
    'no old half comes back': [
      never('serial <= (this.peer?.serial ?? 0)'),
      testsIn('protocol/privacy/stolen-keys')('takes no old half back'),
    ],
    'a confirmed half ends the former': [
      ['this.confirmed = holds; this.former = undefined;', 'this.confirmed = holds;'],
      testsIn('protocol/privacy/stolen-keys')('takes no old half back'),
    ],
    'only the latest half is confirmed': [
      ['if (holds !== this.own.serial) return;', 'holds = this.own.serial;'],
      ofLinks('confirms only the very half'),
    ],
    'a restart ends all sessions': [
      cut(/!hasRestarted && (?=each\.peer)/g),
      ofLinks("the other end's restart"),
    ],
    "the other end's renewal ends those before the last": [
      always('each.peer === this.peer?.serial'),
      ofLinks('outlasts one renewal'),
    ],
    "and so does this end's": [always('each.own === former.serial'), ofLinks('outlasts one renewal')],
    'a retired session is gone': [
      cut('this.made = this.made.filter(({ own }) => own === this.confirmed);'),
      ofLinks('a session is retired'),
    ],
  }),
  checksIn(link('renewals'), {
    'sessions are renewed': [cut('link.sessions?.renew();'), ofLinks('a session is retired')],
    'a session is retired after its grace': [
      cut('link.sessions?.retire();'),
      ofLinks('a session is retired'),
    ],
    'base transfers are renewed': [cut('transfers.renew(link);'), ofLinks('base transfers are retired')],
    'base transfers are retired after their grace': [
      cut('transfers.retire(link);'),
      ofLinks('base transfers are retired'),
    ],
    'all within the hour': [['LEAST_AGE = 30', 'LEAST_AGE = 60'], ofLinks('a session is retired')],
  }),
  checksIn(link('transfers'), {
    'an earlier offer replaces nothing': [
      never('this.isSuperseded(offer, latest)'),
      ofLinks('an earlier offer'),
    ],
    'a choice is for the open offer': [
      ['open?.id !== id', '!open'],
      ofLinks('the choice for their own offer'),
    ],
  }),
];

const onTrial = ofPace('on trial gets nothing');

const nodes = [
  checksIn('protocol/node.ts', {
    'a message is of this round': [
      always('envelope.round === this.links.round'),
      ofSittings('takes no call from'),
    ],
    'and of this roster': [
      always('envelope.digest === this.protocol.digest'),
      ofSittings('takes no call from'),
    ],
    'to the last byte of its digest': [
      [
        'envelope.digest === this.protocol.digest',
        'this.protocol.digest.startsWith(envelope.digest.slice(0, 62))',
      ],
      ofSittings('takes no call from'),
    ],
    'and from one of its members': [always('this.links.all.includes(link)'), ofLinks('lacks its sender')],
    "a dealer's keys go with its mode": [
      always('protocol.membership.roster.mode === membership.roster.mode'),
      testsIn('services/lib/consent/dealer')('drops its dealt keys'),
    ],
    'keys are renewed from format 2': [
      ['this.roster.format === 1 ? NEVER', 'true ? NEVER'],
      ofLinks('a session is retired'),
    ],
    'a round that an earlier life may have fed is not fed': [
      never('!sawItBegin'),
      testsIn('protocol/node')('a restarted node only relays'),
    ],
    'a member sends only the channels that it feeds': [
      ['fedBy(name, roster, this.options.read(number))', 'this.options.read(number)'],
      ofSittings('a channel that it does not feed'),
    ],
    "another's word does not free it from its pace": [
      ['move = isFree ?', 'move = true ?'],
      ofPace('stays in its round'),
    ],
    'nor does its own timer': [['following.allowedAt(this.shortestPeriod)', '0'], ofLoop('starts afresh')],
    'it names who hurries it': [cut("this.emit({ type: 'hurried', by });"), ofPace('stays in its round')],
    'a leap on trial spends no reading': [['isCurrent && !this.isHeld', 'isCurrent'], onTrial],
    'nor calls a sitting': [cut(/if \(!this\.isHeld\) (?=this\.round\?\.review)/g), onTrial],
    'nor proposes an exchange': [cut('if (this.isHeld) return;'), onTrial],
    'a slow link does not draw the trial out': [
      ['periods: 1 / 8', 'periods: 1'],
      testsIn('protocol/liars/hurry')('claims to be slow'),
    ],
    'one member cannot use the rounds up': [
      ['this.horizon.within(named, this.protocol.membership)', 'named'],
      ofPace('one leap after another'),
    ],
    'a frozen node feeds no old round': [
      ['isLatecomer = now < this.catchesUpUntil', 'isLatecomer = false'],
      ofPace('the round that it wakes to'),
    ],
    'a leap that is overruled is taken back': [
      ['if (!ruling) return;', 'return;'],
      testsIn('protocol/liars/hurry')('a later round to one, once the others have begun'),
    ],
  }),
  checksIn('protocol/horizon.ts', {
    'nor can any number': [
      ['MOST_ATTESTED = 2 ** 47', 'MOST_ATTESTED = 2 ** 48'],
      ofPace('more members than may lie'),
    ],
    'one far leap serves a period': [always('now >= this.allowance.until'), ofPace('one leap after another')],
    'nor can as many as may collude': [
      ['witnessesOf(membership) - 1', '1'],
      ofPace('more members than may lie'),
    ],
  }),
  checksIn('protocol/pace.ts', {
    'feeds are most of a period apart': [
      ['SPACING = 7 / 8', 'SPACING = 1 / 2'],
      ofPace('as early as they may'),
    ],
    'and half a period at least': [['LEAST_SPACING / SPACING', '0'], ofPace('as early as they may')],
    'a round is remembered while a list may come': [
      ['REMEMBERED = 3', 'REMEMBERED = 2'],
      ofPace('is not fed again'),
    ],
    'an early feed is owed': [['Math.min(unpaid, 1) + 1', '1'], ofPace('as early as they may')],
    'a rest saves nothing up': [
      ['gapOf(last, period), 0)', 'gapOf(last, period), -9)'],
      ofPace('saves up no feeds'),
    ],
    'a swap takes back one feed alone': [['this.feeds.pop()', 'this.feeds = []'], ofPace('owes as much')],
  }),
  checksIn('protocol/following.ts', {
    'each feed counts': [
      cut('if (isFed) this.pace.feed(to, now, period);'),
      ofPace('once its reading is spent'),
    ],
    'a round is fed once': [never('this.pace.hasFed(to)'), ofPace('is not fed again')],
    'a later round waits for the pace': [always('now >= allowedAt'), ofPace('once its reading is spent')],
    'a spent reading is not passed on': [never('own?.isSpent'), ofPace('once its reading is spent')],
    'each member moves a feed once': [never('this.movers.has(by)'), ofPace('once for each member')],
    "a node's first feed is not early": [always(/this\.wasEverFed(?= &&)/g), ofLoop('starts afresh')],
    'no swap follows an overruled leap': [
      never(/this\.isOverruled(?= && !this\.movers)/g),
      ofPace('followed by no other'),
    ],
    'nor an early feed': [never(/this\.isOverruled(?= \? earliest)/g), ofPace('followed by no other')],
    'a leap goes on trial': [never('by !== undefined'), ofPace('is taken back only if')],
    'one member does not overrule it': [
      always('votes.length >= LEAST_VOTES'),
      ofPace('is taken back only if'),
    ],
    'it goes back to no round that has a record': [
      always('round >= this.trial.base'),
      ofPace('is taken back only if'),
    ],
  }),
  checksIn('services/agent/loop/loop.ts', {
    'one pace serves all its nodes': [['read, pace }', 'read }'], ofLoop('starts afresh')],
    'and moves with them': [cut('Object.assign(pace, input.pace);'), ofLoop('moved to another thread')],
    'a withheld channel is not read': [never('withheld.includes(channel)'), ofLoop('a withheld channel')],
    "while a roster comes, the earlier one's are withheld too": [
      cut('...withheld,'),
      ofLoop('just as that one comes'),
    ],
  }),
];

const committees = [
  checksIn(committee('attendance'), {
    'a short committee gets nothing from others': [
      never('seats.length < plan.seats'),
      ofSittings('a short committee'),
    ],
    'a seat checks its nonce at the call': [
      ['newerNonce(this.context, this.sitting)', 'undefined'],
      ofSittings('keeps a seat out of a call'),
    ],
    'one that refuses a call does not sit': [cut('!refusal &&'), ofSittings('keeps a seat out of a call')],
    'a contribution has a mask for every seat': [
      never('keys.length < seats.length - 1'),
      ofSittings('a mask for every seat'),
    ],
    'a member says which rules are ON': [
      ['return knowsBetter', 'return false'],
      ofSittings('behind on which rules are ON'),
    ],
  }),
  checksIn(committee('nonces'), {
    'a seat honours its own alone': [
      always('nonce?.equals(each.nonce)'),
      ofSittings('keeps a seat out of a call'),
    ],
    'only while it is young': [
      cut('&& this.isYoung(each, HONOURED_PERIODS)'),
      ofSittings('honoured for two periods'),
    ],
    'which is for two periods': [
      ['HONOURED_PERIODS = 2', 'HONOURED_PERIODS = 3'],
      ofSittings('honoured for two periods'),
    ],
  }),
  checksIn(committee('round'), {
    'only its chair calls a sitting': [never('at(call.seats, 0) !== from'), ofBadSittings('another chair')],
    'a call is answered once': [
      [
        cut('sitting === call.sitting ||'),
        ['rank >= call.rank', 'rank > call.rank'],
        never('call.sitting === this.attendance?.sitting.sitting'),
      ],
      ofSittings('answers a call once'),
    ],
    'no sitting is joined again': [cut('sitting === call.sitting ||'), ofSittings('does not go back')],
    'nor an earlier one': [never('rank >= call.rank'), ofSittings('does not go back')],
    'a reading goes into three sittings': [
      ['MOST_SITTINGS = 3', 'MOST_SITTINGS = 4'],
      ofSittings('three sittings'),
    ],
    'a decided round takes no call': [
      ['if (isDecided) this.passOn(from, message.rank)', 'if (false) return'],
      ofSittings('that has the result'),
    ],
    'nor a summons': [[/(?<=case 'summon':\s+if \()isDecided/g, 'false'], ofSittings('that has the result')],
    "an earlier sitting's result is ignored": [
      always('message.rank >= (this.joined.at(-1)?.rank ?? 0)'),
      testsIn('protocol/faults/sittings')('ignores the result of an earlier'),
    ],
    "a chair takes only its sitting's messages": [
      ['message.sitting === this.chair?.call.sitting', 'this.chair'],
      ofSeats('only in its own sitting and revision'),
    ],
    'and so does a seat': [
      never('message.sitting !== attendance.sitting.sitting'),
      ofSeats('must be for this sitting'),
    ],
    'a contribution spends the reading': [
      cut('this.isSpent ||= this.attendance.contributes && from !== peers.self;'),
      ofPace('once it is contributed'),
    ],
    "another's spends the chair's": [
      never('this.chair?.hasCompany === true'),
      ofPace('once it is contributed'),
    ],
  }),
  checksIn(committee('chair'), {
    'only a seat sends that': [always('this.call.seats.includes(from)'), ofSittings('from a seat alone')],
    'a contribution is for these seats': [
      never('contribution.receipts.length !== this.call.seats.length - 1'),
      ofBadSittings('a mask too few'),
    ],
    "a member's first contribution stands": [
      ['!this.awaited.delete(from)', '(this.awaited.delete(from), false)'],
      ofSittings('first contribution'),
    ],
    'no list goes out below every quorum': [
      always('quorate(this.context.plan, entries).includes(true)'),
      ofSeats('sends no list'),
    ],
    'a share is of this revision': [
      never('share.revision !== this.revision'),
      ofSeats('only in its own sitting and revision'),
    ],
    'no side comes from a later round': [always('side.asOf <= round + 1'), ofSittings('yet to come')],
  }),
  checksIn(committee('seat'), {
    'only the chair sends that': [never('from !== this.chair'), ofSeats('from the chair alone')],
    'no earlier revision follows': [never('revision < current'), ofSeats('the only one of its revision')],
    'a revision has one list': [never('this.run.hasList'), ofSeats('the only one of its revision')],
    'no new list follows the last share': [
      never('this.run.evaluation?.isDone'),
      ofSeats('once the last share is out'),
    ],
    'every seat but the chair has a nonce': [
      ['place < 1', 'place < 2'],
      ofSittings('keeps a seat out of a call'),
    ],
    'it checks its nonce at each list': [
      ['newerNonce(this.context, this.sitting)', 'undefined'],
      ofSeats('nonce has expired'),
    ],
    'each revision has its own triples': [
      [
        'this.run = this.runOf(revision)',
        'this.run = { answers: [], maker: Object.assign(this.run.maker, { revision }) }',
      ],
      ofSeats('none of the earlier triples'),
    ],
    'each mask has its check': [['made?.check.equals(entry.check)', 'made'], ofSeats('is objected to')],
    'it gives no share of a rule below its quorum': [
      cut('at(isQuorate, rule) &&'),
      ofSeats('no share of a rule that falls short'),
    ],
    "the rules' own bits go to the chair alone": [
      never(/evaluation\.isDone(?= \? \[\])/g),
      ofSeats('goes to the chair alone'),
    ],
    'an opening is of this revision': [
      never('revision !== maker.revision'),
      ofSeats('its own revision and layer'),
    ],
    'and of this layer': [never('layer !== evaluation.layer'), ofSeats('its own revision and layer')],
    'and of this circuit': [
      never('bits.length !== evaluation.openingBytes'),
      ofBadSittings('a byte too many'),
    ],
    'a share is of this revision': [
      always('message.revision === this.run.maker.revision'),
      ofSeats('only in its own sitting and revision'),
    ],
  }),
  checksIn(committee('tally'), {
    'only a seat has a share': [
      always('seats.includes(from)'),
      ofSeats('refused from a member that does not sit'),
    ],
    "a seat's first share stands": [never('own.has(from)'), ofSeats('not replaced by a second')],
    'a share is of this circuit': [['share.bits.length !==', '0 >'], ofBadSittings('a byte too many')],
    "it opens only with every seat's": [never('this.missing.length > 0'), ofSeats('under one digest')],
    'and under one digest': [always('digest.equals(at(shares, 0).digest)'), ofSeats('under one digest')],
  }),
  checksIn(committee('triples'), {
    'no second extension': [
      [never('this.answered.has(seat)'), always('this.awaited.has(seat)')],
      ofSeats('other columns get the same bytes'),
    ],
    'columns come from a seat': [always('this.awaited.has(seat)'), ofSeats('from a seat that is to answer')],
    'whose turn it is to ask': [
      always('plan.line.offers(seat, peers.self)'),
      ofSeats('from a seat that is to answer'),
    ],
    'in this sitting': [
      never('message.sitting !== this.sitting.sitting'),
      ofSeats('is answered only in its own'),
    ],
    'and this revision': [
      never('message.revision !== this.revision'),
      ofSeats('is answered only in its own'),
    ],
    'for this circuit': [
      never('columns.length !== columnBytes(8 * bits.length)'),
      ofSeats('of another length'),
    ],
    'corrections bear the nonce': [
      ['asked?.nonce.equals(message.nonce)', 'asked'],
      ofSeats('bear its nonce'),
    ],
    'and are for this circuit': [
      never('message.bits.length !== 2 * this.a.length'),
      ofSeats('of another length'),
    ],
  }),
  checksIn(committee('evaluation'), {
    'no wire is opened without a triple': [
      ['< circuit.triples', '< 0'],
      testsIn('protocol/committee/circuit')('too few triples'),
    ],
  }),
  checksIn(committee('shares'), {
    'a part of a group enters no sum': [
      always('at(counted, source).has(member)'),
      ofSums("they give whole groups' sums"),
    ],
    'nor counts towards a quorum': [
      ['at(counted, source).size >= quorum', 'entries.length >= quorum'],
      ofSeats('a part of a group'),
    ],
    'a member counts only where it has read': [
      ['(((flags.get(member) ?? 0) >> source) & 1) === 1', 'flags.has(member)'],
      ofSeats('sends no list'),
    ],
    'a sum below its quorum enters no circuit': [
      always('isQuorate[rule]'),
      ofSeats('its sum enter the circuit'),
    ],
  }),
  checksIn(committee('wire'), {
    'nobody sits or is listed twice': [
      always('new Set(values.map(memberOf)).size === values.length'),
      ofBadSittings('twice'),
    ],
    'a committee has no seat too many': [
      ['list(member, seatCount)', 'list(member, size)'],
      ofBadSittings('a seat too many'),
    ],
  }),
  checksIn(committee('records'), {
    'a record has no bit below the quorum': [
      ['result && !short', 'result'],
      ofSittings('no bit below the quorum'),
    ],
    'it names whom the result came from': [
      ['nameOf(result.from) }', 'nameOf(result.seats[0]) }'],
      ofSittings('its result came from'),
    ],
  }),
];

const gossiping = [
  checksIn(gossip('helper'), {
    'one question for each asker and round': [cut('earlier ||'), ofHelpers('a second question in a round')],
    'also under the same id': [
      [never('earlier?.id === id'), ['earlier ||', '(earlier && earlier.id !== id) ||']],
      ofHelpers("under the first one's id"),
    ],
    'also after a restart': [
      [
        ['get(link.name)', 'get(link.peerId)'],
        ['set(link.name', 'set(link.peerId'],
      ],
      ofGossip('by restarting'),
    ],
    'no rule is asked twice': [['< question.rules.length', '< 0'], ofHelpers('cannot name a rule twice')],
    'the helper checks the quorum': [
      never('fitnessOf(mix, clauseOf(roster, rule), roster).obstacle'),
      ofHelpers('two readings'),
    ],
  }),
  checksIn(gossip('settling'), {
    'a comparison has its quorum': [['if (contributors < quorum)', 'if (false)'], ofHelpers('two readings')],
    'and even weights': [always('skew <= QUORUM_SKEW'), ofHelpers('a skew of 0.21')],
    'a count is exact': [cut('isCount ||'), ofGossip('under uneven weights')],
    'a total is within the tolerance': [cut('isTotal ||'), ofGossip('under uneven weights')],
    'and so is a mean, where the roster says so': [cut('|| whenUnsettled'), ofGossip('under uneven weights')],
  }),
  checksIn(gossip('round'), {
    'the asker checks the quorum': [
      ['draft.obstacle ?? limitFor', 'limitFor'],
      ofHelpers('the quorum is per channel'),
    ],
    'a restarted node asks nothing in that round': [
      ['obstacle ?? lateness', 'obstacle'],
      ofHelpers('a restarted node asks no neighbour'),
    ],
    'pairing spends the reading': [never('this.gossip.hasPaired'), ofGossip('a reading is spent')],
    'an answer spends the round': [never('this.helper.hasAnswered'), ofGossip('a reading is spent')],
  }),
  checksIn(gossip('pairing'), {
    'no reading counts twice, by a proposal': [
      never('conflict(mix, proposal.mix)'),
      ofGossip('a second reading of one member'),
    ],
    'nor by an acceptance': [
      never('conflict(this.standing.mix, theirMix)'),
      ofGossip('an acceptance with one'),
    ],
    'a part is of the exchange in hand': [
      always('keyOf(link, ids) === keyOf(activity.link, activity.exchange.agreement.ids)'),
      ofGossip('the exchange that it names'),
    ],
    'so is an advance': [
      always('exchange?.agreement.ids.receiver === part.sender'),
      ofGossip('the proposal that it names'),
    ],
    'and one that has waited': [
      ['part?.sender === ids.receiver', 'part'],
      ofGossip('the proposal that it names'),
    ],
  }),
  checksIn(gossip('exchange'), {
    'a state fits its mix': [
      never('theirs.exponent > theirMix.depth'),
      ofBadGossip('an exponent beyond its mix'),
    ],
  }),
  checksIn(gossip('capsules'), {
    'a capsule has its check': [always('check.equals(handed.check)'), ofBadGossip('a wrong check value')],
  }),
  checksIn(gossip('asker'), {
    'an answer is to the rules asked': [
      never('message.circuits.length !== attempt.asked.length'),
      ofGossip('an answer to other rules'),
    ],
  }),
  checksIn(gossip('wire-fields'), {
    'a denominator fits its exponent': [
      always('denominator <= 1n << BigInt(value.exponent)'),
      ofBadGossip('a denominator beyond its exponent'),
    ],
    'no weight is negative': [always('weight >= 0'), ofBadGossip('a negative weight')],
    'weights sum to 1 at most': [always('total < 1 + 1e-6'), ofBadGossip('weights that sum to more than 1')],
  }),
];

const badGroups = ofGroups('members refuse a roster with');
const badRoster = ofBadRosters('a roster with a bad');
const needsConsent = ofTerms('needs consent, changes the code');

const rosters = [
  checksIn(roster('schema'), {
    "the network's quorum is three at least": [
      ['minContributors: z.int().min(LEAST_CONTRIBUTORS)', 'minContributors: z.int()'],
      badRoster,
    ],
    "and so is a rule's": [
      ['minContributors = z.union([z.int().min(LEAST_CONTRIBUTORS)', 'minContributors = z.union([z.int()'],
      ofRosters('no roster has'),
    ],
    "and a group's size": [
      ['groupSize: z.union([z.int().min(LEAST_CONTRIBUTORS)', 'groupSize: z.union([z.int()'],
      ofRosters('no roster has'),
    ],
    'a committee has two seats at least': [
      ['.min(1) .max(LIMITS.seats - 1)', '.max(LIMITS.seats - 1)'],
      ofRosters('no roster has'),
    ],
  }),
  checksIn(roster('roster'), {
    'no name is used twice': [['.size < list.length', '.size < 0'], badRoster],
    'a format has no settings of a later one': [never('roster.format < formatOf(roster)'), badGroups],
    "a committee's roster has no free text": [never("suiteKey !== ''"), badGroups],
    "a suite key has its suite's length": [
      never('length !== SUITE_SIZES[roster.suite].publicKey'),
      badRoster,
    ],
  }),
  checksIn(roster('topology'), {
    'no member holds a key that ends at itself': [always('other !== index'), badRoster],
  }),
  checksIn(roster('rules'), {
    "a quorum is the network's": [[': roster.minContributors', ': 0'], ofRosters('a quorum is')],
    "or the rule's own": [never("typeof rule.minContributors === 'number'"), ofRosters('a quorum is')],
    'or all who feed the channel': [['own, all)', 'own)'], ofRosters('a quorum is')],
    'though some have left': [['.length, floor)', '.length)'], ofRosters('a quorum is')],
  }),
  checksIn(roster('groups'), {
    'a group counts whole, or not at all': [
      ['members.every(hasRead)', 'members.some(hasRead)'],
      ofRosters('is not counted'),
    ],
    'a short group does not count': [cut('!isShort &&'), ofRosters('is not counted')],
    'short is under the size': [never('among.length > 1'), ofRosters('is not counted')],
    'or under three, for an only group': [
      ['groupSize : LEAST_CONTRIBUTORS', 'groupSize : 0'],
      ofRosters('is not counted'),
    ],
    'one that does not feed a channel counts for nothing': [
      ['groups ?? feedersOf(roster, channel)', 'groups ?? roster.members.map(({ name }) => name)'],
      ofSums('a channel that it does not feed'),
    ],
    'a new channel goes on from the earlier groups': [
      cut('?? earlier.groups?.[0]'),
      ofRosters('a renamed channel'),
    ],
    'neither half of a split is the earlier group but for one': [
      ['place % 2 === half', 'Number(place >= size) === half'],
      ofGroups('splits at twice the size'),
    ],
    'groups need a size': [cut("&& 'it has groups, but no groupSize'"), badGroups],
    'and a committee': [['if (!committee)', 'if (false)'], badGroups],
    'each channel has its groups': [
      ["return 'each channel needs its groups'", 'return undefined'],
      badGroups,
    ],
    'they do not overlap': [never('grouped.size < own.flat().length'), badGroups],
    'they leave nobody out': [['if (missing)', 'if (false)'], badGroups],
    'they name nobody else': [never('grouped.size > feeders.length'), badGroups],
    '"all" is one group': [never('own.length > 1'), badGroups],
  }),
  checksIn(roster('terms'), {
    'a signing key names a member only with its signature': [
      always("isSignedBy(signKey, 'keys', keys, signature)"),
      needsConsent,
    ],
    'which covers the box key': [
      ['return { name, boxKey, suiteKey }', 'return { name, suiteKey }'],
      needsConsent,
    ],
    'and the suite key, without a dealer': [
      ['return { name, boxKey, suiteKey }', 'return { name, boxKey }'],
      needsConsent,
    ],
    'consent is to these settings': [always('settingsText(accepted) === settingsText(roster)'), needsConsent],
    'and these members': [always('keys.get(member.name) === keyOf(roster, member)'), needsConsent],
    'and this topology': [
      always('topologiesOf(accepted).some((topology) => follows(roster, topology))'),
      needsConsent,
    ],
    'and these groups': [cut('hasSameGroups &&'), ofGroups('only those whose group has changed')],
    'and this number for "all"': [
      always('shrunkSince(accepted, roster).length === 0'),
      ofTerms('a quorum of all keeps its number'),
    ],
    'a member withholds where its group has changed': [
      never('hasMoved(channel)'),
      ofGroups('only those whose group has changed'),
    ],
    'and where "all" has shrunk': [never('shrunk.includes(channel)'), ofRosters('withholds')],
  }),
];

const consenting = [
  checksIn(consent('guard'), {
    'a member takes no part under terms that it has not accepted': [
      always("consentTo(ledger, live) !== 'none'"),
      ofConsent('the first terms get no keys'),
    ],
    'it withholds what its acceptance does not cover': [
      ['notice.withholds ? { withheld: notice.withholds } :', ''],
      ofConsent('it withholds once'),
    ],
    'its notes reach the disk': [
      cut('writeStored(notesFile(data), ledger.notes);'),
      ofConsent("a removed member's return"),
    ],
    'also after a failed write': [cut('if (live) save();'), ofConsent('though the disk failed')],
  }),
  checksIn(consent('ledger'), {
    'terms that were replaced are used up': [
      ['isVoid = notes.retired.includes(id) ||', 'isVoid ='],
      ofTerms('keeps the old terms until'),
    ],
    'they stay so': [cut('|| notes.retired.includes(id)'), ofTerms('keeps the old terms until')],
    'a removed member does not return': [
      never('notes.gone[id]?.some((name) => memberOf(roster, name))'),
      ofTerms('does not let a removed member return'),
    ],
    'acceptances do not pile up': [
      ['[...kept(live), fresh]', '[...ledger.answers.accepted, fresh]'],
      ofConsent('cannot collect acceptances'),
    ],
    'only the acceptance in force says what is withheld': [
      [
        'withheld?.includes(channel.name) ?? true',
        'ledger.answers.accepted.every((each) => withheldBy(name, each.roster, roster).includes(channel.name))',
      ],
      ofConsent('to and fro'),
    ],
  }),
  checksIn(consent('operator'), {
    'only the terms that were shown are accepted': [
      never('seen !== codeOf(terms)'),
      ofAccepting('those that were shown'),
    ],
    'and only once they were': [
      ['(shown && codeOf(shown))', 'codeOf(shown ?? terms)'],
      ofAccepting('those that were shown'),
    ],
    "terms list this node's own signing key": [
      always('keyOf(roster, listed) === signKeyOf(store)'),
      ofAccepting('with keys that are not'),
    ],
    'or its own box key': [
      always('boxKeyOf(each) === listed?.boxKey'),
      ofAccepting('with keys that are not'),
    ],
    'under no signing key of another': [
      always('keyOf(roster, listed) !== listed.signKey'),
      ofAccepting('with keys that are not'),
    ],
    'and with its own suite key': [['=== listed.suiteKey', "!== ''"], ofAccepting('with keys that are not')],
  }),
];

const notTaken = ofEnrolment('a roster is not taken');
const aReply = ofEnrolment('a reply counts only');

const enrolling = [
  checksIn(enrolment('roster-inbox'), {
    'a roster is signed by the service': [
      ['verified(purpose, text, service.verifyingKey)', "purpose === 'roster' ? JSON.parse(text).body : $&"],
      notTaken,
    ],
    'and so are staged terms': [
      ['verified(purpose, text, service.verifyingKey)', "purpose === 'staged' ? JSON.parse(text).body : $&"],
      ofEnrolment('staged terms count only'),
    ],
    'a signed roster is checked all the same': [['parseRoster(verified', '(verified'], notTaken],
    'it is for this network': [never('roster.network !== network'), notTaken],
    'it is no older': [never('roster.version < known.version'), notTaken],
    'it brings back no member': [never('reachesBack(since)'), notTaken],
    'nor earlier keys': [never('reachesBack(keysSince)'), notTaken],
    'nor a dealer': [never("roster.mode === 'dealer'"), notTaken],
  }),
  checksIn(enrolment('key-sync'), {
    'a version stands for one roster': [always('roster.version !== known?.version'), notTaken],
    'relay mode is remembered': [never("roster.mode === 'relay'"), notTaken],
    'a member is one whose own key is listed': [
      ['listed?.boxKey === boxKeyOf(this.store.secrets) ? listed : undefined', 'listed'],
      ofEnrolment('lists other keys'),
    ],
    'without consent it is no member': [
      ["if (judgement === 'none') return { kind: 'abstains' };", ''],
      ofConsent('the first terms get no keys'),
    ],
    'keys for earlier terms are not sent': [
      never('outgoing !== this.outgoing'),
      ofConsent('keys that are still being made'),
    ],
    'keys are offered only from the disk': [
      ['outgoingCard(this.saved', 'outgoingCard(this.store'],
      ofEnrolment('once they are on disk'),
    ],
    'parcels do not put a roster off': [
      ['this.timer ??=', 'clearTimeout(this.timer); this.timer ='],
      ofEnrolment('a stream of parcels'),
    ],
  }),
  checksIn(enrolment('messages'), {
    'a reply is signed by the service': [
      ["verified('reply', reply.toString(), verifyingKey)", 'JSON.parse(reply).body'],
      aReply,
    ],
    'for this node': [always('body.node === node'), aReply],
    'and this request': [always("body.request === hash('sha256', request)"), aReply],
    "a parcel's id is under its seal": [
      never('parcelIdOf(plain) !== parcelIdOf(parcel)'),
      ofEnrolment('another id on the way'),
    ],
  }),
  checksIn(enrolment('parcel-inbox'), {
    'the hub sends keys only where it deals': [
      ['service = hasDealer(roster) ?', 'service = true ?'],
      ofEnrolment('only where it deals'),
    ],
    'and a seed likewise': [
      ['hasDealer(roster) ? rows.get(name) :', 'rows.get(name) ??'],
      ofEnrolment("a member's own seed"),
    ],
    'a parcel is for the keys in force': [never('parcelIdOf(parcel) !== id'), ofEnrolment('for other keys')],
    'and is kept no longer': [always('parcel.id === id'), ofEnrolment('go when the keys')],
  }),
  checksIn(enrolment('enrol'), {
    "a node enrols under its token's pin": [
      ['{ ...service, username', '{ urls: service.urls, username'],
      ofJoining('under the pin'),
    ],
    "and only on the service's word": [['else if (reply)', 'else'], ofJoining("the service's own word")],
    "a token replaces no other member's keys": [
      never('earlier.name !== name'),
      ofJoining('leaves its keys alone'),
    ],
    "nor another network's": [
      never('earlier.enrolment?.network !== network'),
      ofJoining('leaves its keys alone'),
    ],
    'a new token brings back no dealer': [never('earlier?.makesOwnKeys'), ofJoining('still takes no dealer')],
  }),
  checksIn(enrolment('identity'), {
    "a shared file has this node's card": [always('boxKeyOf(secrets) === listed'), ofJoining('its own card')],
    "a service's member takes no shared file": [
      ['if (store.enrolment)', 'if (false)'],
      ofJoining('no such unsigned roster'),
    ],
  }),
  checksIn(enrolment('outgoing-keys'), {
    'a member sends rows only in relay mode': [
      never("roster.mode !== 'relay'"),
      ofEnrolment('only in relay mode'),
    ],
  }),
  checksIn(enrolment('key-store'), {
    "the token's pin is kept": [cut('service?.fingerprint ??'), ofEnrolment("the token's pin")],
  }),
];

export const guards = [primitives, links, nodes, committees, gossiping, rosters, consenting, enrolling].flat(
  2,
);
