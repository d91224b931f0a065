/** Values by topic or by topic filter, each given as its levels. */
export class TopicTree<Value> {
  private value: Value | undefined;
  private children: Map<string, TopicTree<Value>> | undefined;

  get(levels: string[]): Value | undefined {
    let node: TopicTree<Value> | undefined = this;
    for (const level of levels) node = node?.children?.get(level);
    return node?.value;
  }

  /** `undefined` removes the value, and with it any branch left bare. */
  set(levels: string[], value: Value | undefined, depth = 0): void {
    const level = levels[depth];
    if (level === undefined) {
      this.value = value;
      return;
    }
    this.children ??= new Map();
    const child = this.children.get(level) ?? new TopicTree();
    child.set(levels, value, depth + 1);
    if (child.value === undefined && !child.children?.size) this.children.delete(level);
    else this.children.set(level, child);
  }

  /** In a tree of filters: the values of those that match the topic. */
  matching(topic: string[], depth = 0, found: Value[] = []): Value[] {
    const rest = this.children?.get('#')?.value;
    if (rest !== undefined) found.push(rest);
    const level = topic[depth];
    if (level !== undefined) {
      this.children?.get(level)?.matching(topic, depth + 1, found);
      this.children?.get('+')?.matching(topic, depth + 1, found);
    } else if (this.value !== undefined) found.push(this.value);
    return found;
  }

  /**
   * In a tree of topics: the values of those that the filter matches, each as it is when it is reached.
   * A branch that ends in no match gives `undefined`, so that the caller can count a search that finds little.
   */
  *matchedBy(filter: string[], depth = 0): Generator<Value | undefined> {
    const level = filter[depth];
    if (level === undefined || level === '#') yield this.value;
    if (level === undefined) return;
    if (level === '#' || level === '+') {
      const next = level === '#' ? depth : depth + 1;
      if (level === '+' && !this.children?.size) yield undefined;
      for (const child of this.children?.values() ?? []) yield* child.matchedBy(filter, next);
    } else yield* this.children?.get(level)?.matchedBy(filter, depth + 1) ?? [undefined];
  }
}

/** The filter that matches just the topics that both match, if there are any. */
export function intersect(one: string[], other: string[]): string[] | undefined {
  const both: string[] = [];
  for (let depth = 0; depth < Math.max(one.length, other.length); depth++) {
    const [mine, theirs] = [one[depth], other[depth]];
    if (mine === '#') return [...both, ...other.slice(depth)];
    if (theirs === '#') return [...both, ...one.slice(depth)];
    if (mine === undefined || theirs === undefined) return undefined;
    if (mine !== '+' && theirs !== '+' && mine !== theirs) return undefined;
    both.push(mine === '+' ? theirs : mine);
  }
  return both;
}
