import type { Json } from '../model/result.ts';
import type { Database } from './database.ts';
import { parseStored } from './trouble.ts';

/** Small durable values by key. All are held in memory, so the daemon keeps them when it loses its database. */
export class Memos {
  readonly #texts = new Map<string, string>();
  readonly #changed = new Set<string>();

  get<Value = Json>(key: string): Value | undefined {
    const text = this.#texts.get(key);
    return text === undefined ? undefined : JSON.parse(text);
  }

  /** Sorted by key. */
  list<Value = Json>(prefix: string): [string, Value][] {
    const keys = [...this.#texts.keys()].filter((key) => key.startsWith(prefix));
    return keys.sort().map((key) => [key, this.get<Value>(key) as Value]);
  }

  /** Takes anything that JSON can hold, or undefined to forget the key. The next commit stores it. */
  set(key: string, value: Json | object | undefined): void {
    const text = value === undefined ? undefined : JSON.stringify(value);
    if (text === this.#texts.get(key)) return;
    if (text === undefined) this.#texts.delete(key);
    else this.#texts.set(key, text);
    this.#changed.add(key);
  }

  get hasChanges(): boolean {
    return this.#changed.size > 0;
  }

  /** Takes the stored memos that it lacks, and notes those that the database lacks. */
  load(db: Database): void {
    const rows = db.all<{ key: string; value: string }>('SELECT key, value FROM memos');
    const stored = new Map(rows.map(({ key, value }) => [parseStored<string>(key), value]));
    for (const [key, text] of this.#texts) if (stored.get(key) !== text) this.#changed.add(key);
    for (const [key, text] of stored)
      if (!this.#changed.has(key)) this.#texts.set(key, JSON.stringify(parseStored(text)));
  }

  write(db: Database): void {
    for (const key of this.#changed) {
      const text = this.#texts.get(key);
      // Keys are stored as JSON because the driver cuts a text at its first NUL.
      if (text === undefined) db.run('DELETE FROM memos WHERE key = ?', JSON.stringify(key));
      else db.run('INSERT OR REPLACE INTO memos VALUES (?, ?)', JSON.stringify(key), text);
    }
  }

  markWritten(): void {
    this.#changed.clear();
  }
}
