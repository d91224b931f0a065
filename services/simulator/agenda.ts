import { at } from '../../protocol/crypto/bytes.js';

interface Entry {
  time: number;
  order: number;
  action(): void;
}

const isBefore = (a: Entry, b: Entry): boolean => a.time < b.time || (a.time === b.time && a.order < b.order);

/** Simulated time, in milliseconds. Actions run by time, and at equal times in the order they were added. */
export class Agenda {
  now = 0;
  private added = 0;
  private readonly heap: Entry[] = [];

  /** Actions still to run. */
  get size(): number {
    return this.heap.length;
  }

  at(time: number, action: () => void): void {
    const { heap } = this;
    const entry = { time: Math.max(time, this.now), order: this.added++, action };
    let place = heap.length;
    for (; place > 0 && isBefore(entry, at(heap, (place - 1) >> 1)); place = (place - 1) >> 1) {
      heap[place] = at(heap, (place - 1) >> 1);
    }
    heap[place] = entry;
  }

  after(delay: number, action: () => void): void {
    this.at(this.now + delay, action);
  }

  runUntil(time: number): void {
    while (this.heap.length > 0 && at(this.heap, 0).time <= time) {
      const entry = this.takeFirst();
      this.now = entry.time;
      entry.action();
    }
    this.now = time;
  }

  private takeFirst(): Entry {
    const { heap } = this;
    const [first, last] = [at(heap, 0), at(heap, heap.length - 1)];
    let place = 0;
    for (let child = 1; child < heap.length; child = 2 * place + 1) {
      if (child + 1 < heap.length && isBefore(at(heap, child + 1), at(heap, child))) child++;
      if (!isBefore(at(heap, child), last)) break;
      heap[place] = at(heap, child);
      place = child;
    }
    heap[place] = last;
    heap.pop();
    return first;
  }
}
