// One seed is one network, and storms of faults with two calm rounds after each.
// Half of the faults aim at an exchange or a sitting. A failure prints a command that replays its seed.
import { commandOfTest } from '../effort.js';
import { shapes } from '../rig.js';
import { MISMATCHES } from './mismatches.js';
import { askAnew } from './rules.js';
import { CALM, World } from './world.js';

export const KINDS = {
  gossip: 'hello offer choice propose accept busy later changed part1 part2 gone question answer'.split(' '),
  committee: 'hello offer choice call contribute poll list columns corrections share opened result'.split(
    ' ',
  ),
};

const kindsOf = ({ plan }) => KINDS[plan.settings.committee ? 'committee' : 'gossip'];

const EDITS = {
  join: ({ plan }) => plan.names.splice(1, 0, `new${plan.settings.version}`),
  leave: (world) => world.plan.names.splice(world.pick([...world.plan.names.keys()]), 1),
  reorder: ({ plan }) => plan.names.reverse(),
  reshape: (world) => Object.assign(world.plan, { shape: world.pick(world.plan.layouts) }),
  rekey: ({ plan }) => Object.assign(plan, { keys: `${plan.keys}+` }),
  period: (world) => Object.assign(world.plan.settings, { period: world.pick([5000, 10_000]) }),
  rules: askAnew,
};

/** Each fault begins now. `later` runs an action after a delay, or as the storm ends if that is sooner. */
const FAULTS = {
  crash(world, later, name = world.pick(world.plan.names)) {
    const soon = () => world.next() ** 4 * 2 * world.period;
    world.simulation.crash(name, Math.min(soon(), later.left()));
    later(soon(), () => {
      // A newcomer has nothing to start from until its roster arrives.
      const canStart = world.plan.names.includes(name) && world.stored.has(name);
      if (canStart && !world.simulation.isRunning(name)) world.start(name);
    });
  },

  crashOnSending(world, later) {
    const kind = world.pick(kindsOf(world));
    let spared = world.pick([0, 0, 1, 3, 8]);
    world.traps.add((name, kinds) => {
      if (!kinds.includes(kind) || spared-- > 0) return false;
      FAULTS.crash(world, later, name);
      return true;
    });
  },

  powerCut(world, later) {
    for (const name of world.running) if (world.next() < 0.8) FAULTS.crash(world, later, name);
  },

  freeze(world, later) {
    const ms = Math.min(world.next() ** 3 * 3 * world.period, later.left());
    world.simulation.freeze(world.pick(world.plan.names), ms);
  },

  /** One way or both, with or without word of who is offline. */
  partition(world, later) {
    const side = new Set(world.plan.names.filter(() => world.next() < 0.4));
    const [isOneWay, isAnnounced] = [world.next() < 0.3, world.next() < 0.5];
    const isCut = (from, to) => side.has(from) !== side.has(to) && (!isOneWay || side.has(from));
    const announce = (isOnline) => {
      for (const member of isAnnounced ? world.running : []) {
        for (const name of world.running) {
          if (isCut(member, name)) world.simulation.tell(name, { type: 'presence', member, isOnline });
        }
      }
    };
    world.weather = { ...world.weather, isCut };
    announce(false);
    later(world.next() ** 3 * 3 * world.period, () => {
      if (world.weather.isCut === isCut) world.weather = { ...world.weather, isCut: CALM.isCut };
      announce(true);
    });
  },

  /** Reaches each member in its own time, and some at first without their keys. */
  roster(world, later) {
    const { plan } = world;
    const before = [...plan.names];
    const edit = world.pick([...Object.keys(EDITS), ...Array(3 * plan.protocols.length - 3).fill('rules')]);
    if ((edit === 'leave' && before.length <= 3) || (edit === 'join' && before.length > plan.size)) return;
    plan.settings = { ...plan.settings, version: plan.settings.version + 1 };
    EDITS[edit](world);
    world.checker.excused.add('stranger');
    if (edit === 'rekey') world.checker.excused.add('unauthentic');
    const spread = world.pick([0, 0.1, 1.5]) * world.period;
    for (const membership of world.issue()) {
      const { name, roster } = membership;
      const hand = (rows) => {
        if (world.stored.get(name)?.roster.version > roster.version) return;
        world.hand({ ...membership, rows });
        if (!world.checker.lives.has(name) && plan.names.includes(name)) world.start(name);
      };
      const delay = world.next() * spread;
      if (world.next() < 0.2) later(delay / 2, () => hand(new Map()));
      later(delay, () => hand(membership.rows));
    }
    for (const name of before) {
      if (!plan.names.includes(name)) later(world.next() * spread, () => world.simulation.crash(name));
    }
  },

  sensor(world) {
    const key = `${world.pick(world.plan.names)} ${world.pick(world.plan.settings.channels).name}`;
    const wasBroken = world.broken.has(key);
    if (world.broken.size > 1 || wasBroken) world.broken.clear();
    else world.broken.add(key);
  },
};

/** Faults that need wire version 2, and those that need a committee. */
function faultsOf({ plan: { protocols } }) {
  const faults = [...Object.values(FAULTS), FAULTS.crashOnSending, FAULTS.roster];
  const renewal = (world) => world.renew(world.pick(world.plan.names));
  if (protocols.some((protocol) => protocol !== 'gossip 1')) faults.push(renewal, renewal);
  return protocols.includes('committee') || protocols.includes('groups')
    ? [...faults, ...Object.values(MISMATCHES)]
    : faults;
}

export function storm(world) {
  const { agenda, period } = world;
  const end = agenda.now + world.between(2, 5) * period;
  const left = () => end - agenda.now;
  const later = Object.assign((delay, action) => agenda.after(Math.min(delay, left()), action), { left });
  world.weather = {
    ...CALM,
    loss: world.pick([0, 0.02, 0.1, 0.2, 0.3]),
    doubles: world.pick([0, 0.05, 0.3]),
    jitter: world.pick([0, 0.001, 0.01]) * period,
    stragglers: world.pick([0, 0.01, 0.1]),
  };
  for (let count = world.pick([0, 2, 4, 8]); count > 0; count--) {
    const fault = world.pick(faultsOf(world));
    // Most of a round is idle, so half the faults wait for an exchange or a sitting to be under way.
    const isAimed = world.next() < 0.5;
    const strike = (_, kinds) => {
      const isTime =
        kinds.some((kind) => ['part1', 'contribute', 'share'].includes(kind)) && world.next() < 0.2;
      if (isTime) fault(world, later);
      return isTime;
    };
    later(world.next() * left(), () => (isAimed ? world.traps.add(strike) : fault(world, later)));
  }
  agenda.runUntil(end);
  world.calm();
  world.startAll();
  agenda.runUntil(end + 1);
}

/** The seed picks the shape and the size in turn, and all else by chance. */
export function worldFor(
  seed,
  { suite, sizes, layouts = Object.keys(shapes), protocols = ['gossip 1'], changes, latency },
) {
  const size = sizes[Math.floor(seed / layouts.length) % sizes.length];
  const world = new World({ seed, suite, size, shape: layouts[seed % layouts.length], changes, latency });
  Object.assign(world.plan, { size, layouts, protocols });
  askAnew(world);
  for (const membership of world.issue()) {
    world.stored.set(membership.name, membership);
    const thresholds = world.next() < 0.3 ? { 'on-level': world.between(-2, 2) } : {};
    const clockRate = world.pick([0.95, 1, 1.05, world.between(0.95, 1.05)]);
    world.own[membership.name] = { thresholds, clockRate };
  }
  return world.startAll();
}

/** Runs seeds from 0 until there are enough seeds and rounds. `SEED` in the environment picks one, and `SEEDS` says how many. */
export function runSeeds({ seeds = 1, rounds = 0, storms = 1, ...options }) {
  const { SEED, SEEDS } = process.env;
  const total = { seeds: 0, storms: 0, rounds: 0, known: 0, unknown: 0, kinds: new Set() };
  do {
    const seed = Number(SEED ?? total.seeds);
    try {
      const world = worldFor(seed, options);
      for (let i = 0; i < storms; i++) {
        storm(world);
        world.recover();
      }
      const { kinds, ...counts } = world.checker.tally;
      for (const [key, count] of Object.entries({ seeds: 1, storms, ...counts })) total[key] += count;
      for (const kind of kinds) total.kinds.add(kind);
    } catch (cause) {
      throw new Error(`seed ${seed}: ${cause.message}\nReplay: SEED=${seed} TRACE=1 ${commandOfTest()}`, {
        cause,
      });
    }
  } while (!SEED && (SEEDS ? total.seeds < Number(SEEDS) : total.seeds < seeds || total.rounds < rounds));
  return total;
}
