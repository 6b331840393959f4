import type { Database } from '../sqlite/database.ts';

/** Silences or acknowledgements, by id. Only the running cortex changes them, so it reads them from memory. */
export class Suppressions<Mark> {
  readonly #db: Database;
  readonly #kind: string;
  readonly #marks: Map<string, Mark>;

  constructor(db: Database, kind: 'silence' | 'acknowledgement') {
    this.#db = db;
    this.#kind = kind;
    const rows = db.all<{ id: string; mark: string }>('SELECT id, mark FROM marks WHERE kind = ?', kind);
    this.#marks = new Map(rows.map(({ id, mark }) => [id, JSON.parse(mark)]));
  }

  get all(): ReadonlyMap<string, Mark> {
    return this.#marks;
  }

  set(id: string, mark: Mark): void {
    this.#db.run('INSERT OR REPLACE INTO marks VALUES (?, ?, ?)', this.#kind, id, JSON.stringify(mark));
    this.#marks.set(id, mark);
  }

  remove(ids: string[]): void {
    if (ids.length === 0) return;
    const sql = 'DELETE FROM marks WHERE kind = ? AND id IN (SELECT value FROM json_each(?))';
    this.#db.run(sql, this.#kind, JSON.stringify(ids));
    for (const id of ids) this.#marks.delete(id);
  }
}
