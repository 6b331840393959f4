import type { Database } from '../sqlite/database.ts';

/** Silences or acknowledgements, by id. Only the running cortex changes them, so it reads them from memory. */
export class Suppressions<Value> {
  readonly #db: Database;
  readonly #kind: string;
  readonly #byId: Map<string, Value>;

  constructor(db: Database, kind: 'silence' | 'acknowledgement') {
    this.#db = db;
    this.#kind = kind;
    const rows = db.all<{ id: string; json: string }>('SELECT id, mark AS json FROM marks WHERE kind = ?', kind);
    this.#byId = new Map(rows.map(({ id, json }) => [id, JSON.parse(json)]));
  }

  get all(): ReadonlyMap<string, Value> {
    return this.#byId;
  }

  set(id: string, value: Value): void {
    this.#db.run('INSERT OR REPLACE INTO marks VALUES (?, ?, ?)', this.#kind, id, JSON.stringify(value));
    this.#byId.set(id, value);
  }

  remove(ids: string[]): void {
    if (ids.length === 0) return;
    const sql = 'DELETE FROM marks WHERE kind = ? AND id IN (SELECT value FROM json_each(?))';
    this.#db.run(sql, this.#kind, JSON.stringify(ids));
    for (const id of ids) this.#byId.delete(id);
  }
}
