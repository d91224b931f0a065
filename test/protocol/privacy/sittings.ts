// Runs real nodes, and keeps what each says inside the seal and what each works out for itself.
import { vi } from 'vitest';
import * as evaluation from '../../../protocol/committee/evaluation.js';
import { lineOf } from '../../../protocol/committee/line.js';
import * as shares from '../../../protocol/committee/shares.js';
import * as extension from '../../../protocol/crypto/extension.js';
import { Links } from '../../../protocol/link/links.js';
import { namesOf, settings, simulate } from '../rig.js';

const real = { ...evaluation, ...shares, ...extension, seal: Links.prototype.seal };

/** The rig's members in the order in which they take seats. */
export function lineUp(size, network = settings.network) {
  const names = namesOf(size);
  const { order } = lineOf({ network, members: names.map((name) => ({ name })) });
  return order.map((place) => names[place]);
}

/**
 * As `simulate`, with a `log` of notes. Each has the `name`, `life` and `round` of the node that made it, and
 * a `sort`: a message that it `said`, a `contribution`, a `mask` that it derived as a seat, the inputs of an
 * `evaluation`, or its side of an extension, as `request` or `response`. Restore all mocks afterwards.
 */
export function watch({ observe, ...options }) {
  const log = [];
  const places = new Map();
  let stamped = 0;
  function note(owner, name, sort, describe) {
    vi.spyOn(owner, name).mockImplementation(function (...args) {
      const result = new.target ? new real[name](...args) : real[name].apply(this, args);
      log.push({ sort, ...describe(result, ...args) });
      return result;
    });
  }
  note(Links.prototype, 'seal', 'said', (bytes, link, message) => ({ to: link.name, message, bytes }));
  note(shares, 'maskOf', 'mask', ({ mask }, _key, _agenda, { member }) => ({ member, mask }));
  note(shares, 'contributionOf', 'contribution', (made, plan, { agenda, member, keys, input }) => ({
    ...made,
    member,
    keys,
    input,
    masks: keys.map(({ key }) => real.maskOf(key, agenda, { member, ...made }, plan.lanes.length).mask),
  }));
  note(evaluation, 'Evaluation', 'evaluation', (_, circuit, _seat, terms, triples) => ({
    circuit,
    terms,
    triples,
  }));
  note(extension, 'request', 'request', (made, _pairs, context) => ({ ...made, context }));
  note(extension, 'respond', 'response', (made, _chosen, context) => ({ ...made, context }));

  const started = simulate({
    ...options,
    observe(name, event, outputs) {
      const { node } = started.simulation.running.get(name);
      if (!places.has(node)) places.set(node, { name, life: places.size, round: 0 });
      const place = places.get(node);
      place.round = outputs.findLast(({ type }) => type === 'round')?.round ?? place.round;
      for (; stamped < log.length; stamped++)
        Object.assign(log[stamped], place, { time: started.simulation.agenda.now });
      observe?.(name, event, outputs);
    },
  });
  const notes = (sort) => log.filter((each) => each.sort === sort);
  const said = (kind) => notes('said').filter(({ message }) => message.kind === kind);
  return { ...started, log, notes, said };
}
