// Small values that features keep across restarts, such as notification queues.

import { parseStored } from './errors.ts';
import { readMemos, writeMemos } from './memos.ts';
import type { Database } from './sqlite/database.ts';

/** One feature's values. Keys are given without the prefix. Each read gives a copy; the next commit stores a change. */
export interface StateTable<Value> {
  get(key: string): Value | undefined;
  set(key: string, value: Value): void;
  delete(key: string): void;
  /** The keys that start with `keyPrefix`, sorted, with their values. */
  list(keyPrefix?: string): [key: string, value: Value][];
}

export type StateOf<Value> = (state: StateStore) => StateTable<Value>;

/**
 * Declares a key prefix and the type of its values, which JSON must be able to hold. Both are part of the stored format.
 *
 *     const reports = defineState<Report>('report/');
 *     reports(store.state).set('web1/HARDWARE', report);
 */
export function defineState<Value>(prefix: string): StateOf<Value> {
  return (state) => ({
    get(key) {
      const json = state.getJson(prefix + key);
      return json === undefined ? undefined : JSON.parse(json);
    },
    set: (key, value) => state.setJson(prefix + key, JSON.stringify(value)),
    delete: (key) => state.setJson(prefix + key, undefined),
    list: (keyPrefix = '') =>
      state.listJson(prefix + keyPrefix).map(([key, json]) => [key.slice(prefix.length), JSON.parse(json)]),
  });
}

/** Holds all state in memory, so that the daemon keeps it if it loses its database. Features use `defineState`. */
export class StateStore {
  readonly #values = new Map<string, string>();
  readonly #changed = new Set<string>();

  getJson(key: string): string | undefined {
    return this.#values.get(key);
  }

  listJson(prefix: string): [key: string, json: string][] {
    return [...this.#values].filter(([key]) => key.startsWith(prefix)).sort(([a], [b]) => (a < b ? -1 : 1));
  }

  setJson(key: string, json: string | undefined): void {
    if (json === this.#values.get(key)) return;
    if (json === undefined) this.#values.delete(key);
    else this.#values.set(key, json);
    this.#changed.add(key);
  }

  get hasChanges(): boolean {
    return this.#changed.size > 0;
  }

  /** Reads the stored values. Where memory and the database differ, memory wins and is written by the next commit. */
  load(db: Database): void {
    const stored = readMemos(db);
    for (const [key, json] of this.#values) if (stored.get(key) !== json) this.#changed.add(key);
    for (const [key, json] of stored)
      if (!this.#changed.has(key)) this.#values.set(key, JSON.stringify(parseStored(json)));
  }

  write(db: Database): void {
    writeMemos(
      db,
      Array.from(this.#changed, (key) => [key, this.#values.get(key) ?? null]),
    );
  }

  markWritten(): void {
    this.#changed.clear();
  }
}
