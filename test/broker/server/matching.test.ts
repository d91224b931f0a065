import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isFilter } from '../../../broker/server/packet-check.js';
import { intersect, TopicTree } from '../../../broker/server/topic-tree.js';

const seeded = { seed: 1883, numRuns: 1000 };
const topic = fc.array(fc.constantFrom('a', 'b', ''), { minLength: 1, maxLength: 3 });
const filter = fc
  .tuple(fc.array(fc.constantFrom('a', 'b', '', '+'), { maxLength: 3 }), fc.boolean())
  .map(([levels, isOpen]) => (isOpen || levels.length === 0 ? [...levels, '#'] : levels));

/** The plain version. */
function matches([wanted, ...filter]: string[], [level, ...topic]: string[]): boolean {
  if (wanted === '#') return true;
  if (wanted === undefined || level === undefined) return wanted === level;
  return (wanted === '+' || wanted === level) && matches(filter, topic);
}

const joined = (paths: string[][]) => [...new Set(paths.map((path) => path.join('/')))].sort();

function treeOf(kept: string[][], removed: string[][]) {
  const tree = new TopicTree<string>();
  for (const path of removed) tree.set(path, 'removed');
  for (const path of kept) tree.set(path, path.join('/'));
  for (const path of removed) if (tree.get(path) === 'removed') tree.set(path, undefined);
  return tree;
}

it('finds the filters that match a topic', () => {
  const property = fc.property(fc.array(filter), fc.array(filter), topic, (kept, removed, topic) => {
    const expected = joined(kept.filter((filter) => matches(filter, topic)));
    expect(treeOf(kept, removed).matching(topic).sort()).toEqual(expected);
  });
  fc.assert(property, seeded);
});

it('finds the topics that a filter matches', () => {
  const property = fc.property(fc.array(topic), fc.array(topic), filter, (kept, removed, filter) => {
    const expected = joined(kept.filter((topic) => matches(filter, topic)));
    expect(
      [...treeOf(kept, removed).matchedBy(filter)].filter((found) => found !== undefined).sort(),
    ).toEqual(expected);
  });
  fc.assert(property, seeded);
});

it('intersects two filters exactly', () => {
  const property = fc.property(filter, filter, topic, (one, other, topic) => {
    const both = intersect(one, other);
    expect(both !== undefined && matches(both, topic)).toBe(matches(one, topic) && matches(other, topic));
  });
  fc.assert(property, { ...seeded, numRuns: 5000 });
});

it('takes a wildcard only as a whole level, and "#" only as the last', () => {
  const text = fc.string({ unit: fc.constantFrom('a', '/', '/', '+', '#', '\n'), maxLength: 6 });
  const property = fc.property(text, (filter) => {
    const isLevel = (level, at, { length }) =>
      !/[+#]/.test(level) || level === '+' || (level === '#' && at === length - 1);
    expect(isFilter(filter)).toBe(filter !== '' && filter.split('/').every(isLevel));
  });
  fc.assert(property, { ...seeded, numRuns: 5000 });
});
