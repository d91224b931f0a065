import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { z } from 'zod';
import { NAME } from '../../input/name.js';
import { messageOf, Refusal } from '../../input/refusal.js';
import { faultAt } from '../lib/storage/faults.js';
import { makeFolder } from '../lib/storage/owner.js';
import { readStored, removeStored, stampOf, writeStored } from '../lib/storage/stored.js';

/** One stored file for each name. Each folder has one kind of writer, so processes need no lock. */
export class Folder<T> {
  private seen = new Map<string, { stamp: string | undefined; record: T | undefined }>();

  /** Makes the folder, so that it can be watched. */
  constructor(
    readonly path: string,
    private readonly schema: z.ZodType<T>,
  ) {
    try {
      makeFolder(path, 0o700);
    } catch (error) {
      throw new Refusal(`cannot make ${path}: ${faultAt(path, error)}`);
    }
  }

  get(name: string): T | undefined {
    return readStored(this.fileOf(name), this.schema);
  }

  /** Refuses to replace a damaged file. */
  set(name: string, record: T): void {
    this.get(name);
    writeStored(this.fileOf(name), record);
  }

  remove(name: string): void {
    removeStored(this.fileOf(name));
  }

  /**
   * Reads only the files that have changed. A damaged one is a refusal; or, given `onDamage`,
   * is reported once, and stands as it last was.
   */
  all(onDamage?: (problem: string) => void): Map<string, T> {
    const before = this.seen;
    this.seen = new Map();
    const records = new Map<string, T>();
    for (const name of this.names()) {
      const entry = { stamp: stampOf(this.fileOf(name)), record: before.get(name)?.record };
      try {
        if (!before.has(name) || entry.stamp !== before.get(name)?.stamp) entry.record = this.get(name);
      } catch (error) {
        if (!onDamage) throw error;
        onDamage(messageOf(error));
      }
      this.seen.set(name, entry);
      if (entry.record) records.set(name, entry.record);
    }
    return records;
  }

  /** Since `all` last ran. */
  hasChanged(name: string): boolean {
    return NAME.test(name) && stampOf(this.fileOf(name)) !== this.seen.get(name)?.stamp;
  }

  names(): string[] {
    try {
      const files = readdirSync(this.path).filter((file) => file.endsWith('.json'));
      return files
        .map((file) => file.slice(0, -'.json'.length))
        .filter((name) => NAME.test(name))
        .sort();
    } catch (error) {
      throw new Refusal(`cannot read ${this.path}: ${faultAt(this.path, error)}`);
    }
  }

  private fileOf(name: string): string {
    return join(this.path, `${name}.json`);
  }
}
