import type { Change } from './storage.ts';

/** Keys with this prefix matter only while cortexes run, so a cortex that is alone does not store them. */
export const LIVE_PREFIX = 'live/';

type Changes = NonNullable<Change['state']>;

/** JSON values by key, which remembers the stored value of each key that has changed since. */
export class StagedState {
  #values = new Map<string, string>();
  readonly #changed = new Map<string, { stored: string | undefined; isLeaders: boolean }>();
  /** The values from before the current `undoable` call. */
  #before: Map<string, string | undefined> | undefined;

  get hasChanges(): boolean {
    return this.#changed.size > 0;
  }

  get(key: string): string | undefined {
    return this.#values.get(key);
  }

  list(prefix: string): [key: string, json: string][] {
    const found: [string, string][] = [];
    for (const [key, json] of this.#values) if (key.startsWith(prefix)) found.push([key, json]);
    return found.sort(([a], [b]) => (a < b ? -1 : 1));
  }

  set(key: string, json: string | undefined, isLeaders: boolean): void {
    const current = this.#values.get(key);
    if (json === current) return;
    if (!this.#changed.has(key)) this.#changed.set(key, { stored: current, isLeaders });
    if (this.#before?.has(key) === false) this.#before.set(key, current);
    this.#put(key, json);
  }

  /** A stored value, which replaces any staged one. */
  accept(key: string, json: string | undefined): void {
    this.#changed.delete(key);
    this.#put(key, json);
  }

  replaceAll(values: [key: string, json: string][]): void {
    this.#values = new Map(values);
    this.#changed.clear();
  }

  discardLeaders(): void {
    for (const [key, { stored, isLeaders }] of this.#changed) if (isLeaders) this.accept(key, stored);
  }

  /** Runs `work`, and gives a function that takes back what it has set. If it throws, that is done at once. */
  undoable<Value>(work: () => Value): { value: Value; undo: () => void } {
    const before = new Map<string, string | undefined>();
    const undo = (): void => {
      for (const [key, json] of before) if (this.#changed.has(key)) this.#put(key, json);
    };
    this.#before = before;
    try {
      return { value: work(), undo };
    } catch (error) {
      undo();
      throw error;
    } finally {
      this.#before = undefined;
    }
  }

  changes(withLiveKeys: boolean): Changes {
    if (!withLiveKeys)
      for (const key of this.#changed.keys()) if (key.startsWith(LIVE_PREFIX)) this.#changed.delete(key);
    return Array.from(this.#changed.keys(), (key) => [key, this.#values.get(key) ?? null]);
  }

  /** A key that was set again during the commit stays staged. */
  markStored(changes: Changes): void {
    for (const [key, json] of changes) {
      const [stored, staged] = [json ?? undefined, this.#changed.get(key)];
      if (staged === undefined || stored === this.#values.get(key)) this.accept(key, stored);
      else staged.stored = stored;
    }
  }

  #put(key: string, json: string | undefined): void {
    if (json === undefined) this.#values.delete(key);
    else this.#values.set(key, json);
  }
}
