// Shares carry no redundancy, so each of these would give a confident, random bit. They last for the rest of a storm.

/** The first two in line, who sit if all is well. */
function seatsOf(world) {
  const { roster } = world.stored.get(world.running[0]) ?? {};
  return roster?.committee ? world.line.filter((name) => world.running.includes(name)).slice(0, 2) : [];
}

/** One seat gets something else than the others, in every other sitting. */
function equivocate(world, kind, change) {
  const [, victim] = seatsOf(world);
  world.tamper = (_, to, honest) =>
    to === victim && honest.kind === kind && honest.sitting < '8' ? { ...change(honest), honest } : undefined;
}

export const MISMATCHES = {
  /** The seat has the contributor's half of their new session, and the contributor never gets the seat's. */
  'a contributor has not heard that a seat restarted'(world) {
    const [, seat] = seatsOf(world);
    if (!seat) return;
    const contributor = world.line.at(-1);
    let isFirst = true;
    world.start(seat);
    world.censor = (from, to, { kind }) => {
      if (from !== seat || to !== contributor || kind !== 'hello') return false;
      const isLost = !isFirst;
      isFirst = false;
      return isLost;
    };
  },

  /** After a renewal, late copies of both offers make the other end choose again under the same ids. */
  'two seats hold different base transfers'(world) {
    const pair = seatsOf(world);
    for (const name of pair) world.renew(name);
    world.agenda.after(300, () => {
      for (const [from, to] of pair.length < 2 ? [] : [pair, pair.toReversed()]) {
        for (const bytes of world.offers.get(`${from} ${to}`) ?? [])
          world.simulation.tell(to, { type: 'message', from, bytes });
      }
    });
  },

  'seats see different lists': (world) =>
    equivocate(world, 'list', (list) => ({ ...list, entries: list.entries.slice(1) })),

  'members see different rules ON'(world) {
    const victim = world.line.at(-1);
    const flipped = ({ isOn }) => ({ isOn: !isOn, asOf: 2 ** 40 });
    world.tamper = (_, to, honest) =>
      to === victim && honest.kind === 'call'
        ? { ...honest, sides: honest.sides.map(flipped), honest }
        : undefined;
  },
};
