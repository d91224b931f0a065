// Whom a link believes, and how long its keys last.
import '../privacy/whole-transfers.js';
import { describe, expect, test } from 'vitest';
import { systemRandom } from '../../../protocol/crypto/random.js';
import { seal, unseal } from '../../../protocol/crypto/seal.js';
import { Links } from '../../../protocol/link/links.js';
import { NO_ID } from '../../../protocol/link/messages.js';
import { Sessions } from '../../../protocol/link/sessions.js';
import { simulatedMemberships } from '../../../services/simulator/network.js';
import { namesOf, settings, shapes } from '../rig.js';
import { standInSuite } from '../stand-ins.js';
import { kindsIn, OTHER_ID, refusal, stoppedAt } from './scene.js';

const MINUTE = 60_000;

test('a seal does not open with any one byte changed', () => {
  const key = systemRandom(32);
  const sealed = seal(key, Buffer.from('plain'), systemRandom);
  for (const place of sealed.keys())
    expect(() =>
      unseal(
        key,
        sealed.map((byte, i) => (i === place ? byte ^ 1 : byte)),
      ),
    ).toThrow();
});

describe('a message', () => {
  test('under the long-term key must be a hello', () => {
    const { put, held } = stoppedAt('call');
    expect(put(held[0], true)).toEqual(refusal('only a hello may use the long-term key'));
  });

  test('goes under a session, unless it is a hello', () => {
    const { sent } = stoppedAt();
    expect(sent.length).toBeGreaterThan(0);
    expect(
      kindsIn(sent.filter(({ kind, bytes }) => kind !== 'hello' && bytes.toString('hex', 1, 9) === NO_ID)),
    ).toEqual([]);
  });

  test.each(['from', 'to'])('is void with the id of another life as "%s"', (end) => {
    const { put, held } = stoppedAt('call');
    const outputs = put({ ...held[0], header: { [end]: OTHER_ID } });
    expect(outputs).toContainEqual(...refusal('the message belongs to an earlier start of one side'));
  });

  test('is void if it brings the node into a round whose roster lacks its sender', () => {
    const { put, nodeOf, memberships, roster, agenda, wait } = stoppedAt();
    wait(9000);
    const membership = { ...memberships[0], roster: { ...roster, members: roster.members.slice(0, 4) } };
    nodeOf('n0').handle({ type: 'membership', membership }, agenda.now);
    const offer = { kind: 'offer', id: OTHER_ID, point: Buffer.alloc(8), serial: 99 };
    const outputs = put({ ...offer, from: 'n4', to: 'n0', header: { round: 4 } });
    expect(outputs).toContainEqual({ type: 'roster', roster: membership.roster });
    expect(outputs.filter(({ to }) => to === 'n4')).toEqual([]);
  });
});

describe('a hello', () => {
  /** From n1 to n0, whose `link` it is. */
  function greeting() {
    const { put, linkOf, agenda, nodeOf } = stoppedAt();
    const link = linkOf('n0', 'n1');
    const { half } = linkOf('n1', 'n0').sessions;
    const hello = (changes) =>
      put({
        kind: 'hello',
        from: 'n1',
        to: 'n0',
        turn: 'end',
        challenge: NO_ID,
        echo: NO_ID,
        half,
        ...changes,
      });
    function challenge(id, age) {
      nodeOf('n0').links.now = agenda.now - age;
      link.timing.onChallenge(id);
      return id;
    }
    return { link, half, hello, challenge };
  }

  const header = { from: OTHER_ID };
  const [FIRST, SECOND] = ['1', '2'].map((digit) => digit.repeat(16));

  test('brings a new life only with the echo of an open challenge', () => {
    const { link, hello, challenge } = greeting();
    hello({ header, echo: SECOND });
    expect(link.peerId).not.toBe(OTHER_ID);
    hello({ header, echo: challenge(FIRST, 1) });
    expect(link.peerId).toBe(OTHER_ID);
  });

  test('closes the challenge that it echoes', () => {
    const { link, hello, challenge } = greeting();
    hello({ echo: challenge(FIRST, 1) });
    hello({ header, echo: FIRST });
    expect(link.peerId).not.toBe(OTHER_ID);
  });

  test('of the earlier life cannot bring that back, with the echo of a later challenge', () => {
    const { link, hello, challenge } = greeting();
    const [first, second] = [challenge(FIRST, 2), challenge(SECOND, 1)];
    hello({ header, echo: first });
    hello({ echo: second });
    expect(link.peerId).toBe(OTHER_ID);
  });

  test('from a life that is not believed changes no session', () => {
    const { link, half, hello } = greeting();
    const { id } = link.sessions.current;
    const next = { ...half, serial: 9, key: systemRandom(32) };
    hello({ header, half: next });
    expect(link.sessions.current.id).toBe(id);
    hello({ half: next });
    expect(link.sessions.current.id).not.toBe(id);
  });

  test('confirms only the very half that this life has sent', () => {
    const { link, half, hello } = greeting();
    link.sessions.renew();
    hello({ half: { ...half, holds: 1 } });
    hello({ half: { ...half, holds: 2 }, header: { to: OTHER_ID } });
    expect(link.sessions.isConfirmed).toBe(false);
    hello({ half: { ...half, holds: 2 } });
    expect(link.sessions.isConfirmed).toBe(true);
  });
});

describe('a link', () => {
  const lineOf = (seed) =>
    simulatedMemberships(settings, namesOf(3), shapes.line(namesOf(3)), standInSuite, seed);

  test('is made to neighbours alone, on gossip', () => {
    const links = new Links(systemRandom, () => {});
    links.adopt({ membership: lineOf(1)[0] });
    expect(['n1', 'n2', 'n9'].map((name) => links.reach(name)?.name)).toEqual(['n1', undefined, undefined]);
  });

  test.each(['own', "neighbour's"])('does not outlast its %s key', (whose) => {
    const links = new Links(systemRandom, () => {});
    const [[before], [after]] = [lineOf(1), lineOf(2)];
    const keyUnder = (membership) => {
      links.adopt({ membership });
      return links.named('n1').receiveKey;
    };
    const changed = whose === 'own' ? { boxSecret: after.boxSecret } : { roster: after.roster };
    expect(keyUnder(before)).not.toEqual(keyUnder({ ...before, ...changed }));
  });
});

describe('a session', () => {
  function opened() {
    const ends = {
      network: 'test',
      own: 'a',
      peer: 'b',
      sendKey: systemRandom(32),
      receiveKey: systemRandom(32),
    };
    const sessions = new Sessions(ends, systemRandom);
    const take = (serial, hasRestarted) => sessions.take({ serial, key: systemRandom(32) }, hasRestarted);
    take(1, true);
    const { id } = sessions.current;
    return { sessions, take, isKept: () => sessions.withId(id) !== undefined };
  }

  test("ends with the other end's restart", () => {
    const { take, isKept } = opened();
    take(1, true);
    expect(isKept()).toBe(false);
  });

  test.each([
    ['the other end', ({ take }, serial) => take(serial, false)],
    [
      'this end',
      ({ sessions }, holds) => {
        sessions.renew();
        sessions.confirm({ holds });
      },
    ],
  ])('outlasts one renewal by %s, and not two', (_, renew) => {
    const link = opened();
    renew(link, 2);
    expect(link.isKept()).toBe(true);
    renew(link, 3);
    expect(link.isKept()).toBe(false);
  });
});

describe('where the broker drops every renewal', () => {
  /** A link's session and its base transfers, at first and after an hour. */
  function overAnHour(kind) {
    let isDropping = false;
    const scene = stoppedAt((message) => isDropping && message.kind === kind, { period: 15 * MINUTE });
    const { transfers, links } = scene.nodeOf('n0');
    const link = links.all.find((each) => transfers.toAsk(each));
    const before = { session: link.sessions.current.id, base: transfers.toAsk(link).id };
    isDropping = true;
    scene.wait(60 * MINUTE);
    return {
      session: link.sessions.withId(before.session),
      hasSameBase: transfers.toAsk(link)?.id === before.base,
    };
  }

  test('a session is retired within the hour', () => {
    expect(overAnHour('hello').session).toBeUndefined();
  });

  test('base transfers are retired within the hour', () => {
    expect(overAnHour('offer').hasSameBase).toBe(false);
  });
});

describe('base transfers', () => {
  test('are not replaced by an earlier offer', () => {
    const { put } = stoppedAt();
    const offer = { kind: 'offer', from: 'n1', to: 'n0', point: Buffer.alloc(8) };
    expect(kindsIn(put({ ...offer, id: OTHER_ID, serial: 99 }))).toEqual(['choice']);
    expect(put({ ...offer, id: NO_ID, serial: 98 })).toEqual(
      refusal('a later offer has superseded this one'),
    );
  });

  test('are completed only by the choice for their own offer', () => {
    const { put, nodeOf, linkOf } = stoppedAt();
    const [{ transfers }, link] = [nodeOf('n0'), linkOf('n0', 'n1')];
    transfers.forget(link);
    transfers.begin(link);
    put({ kind: 'choice', from: 'n1', to: 'n0', id: OTHER_ID, points: Array(128).fill(Buffer.alloc(8)) });
    expect(transfers.toAsk(link)).toBeUndefined();
  });
});
