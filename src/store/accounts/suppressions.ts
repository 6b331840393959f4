import type { Sql } from '../cortex/sql.ts';

/** Silences or acknowledgements, by id. They are read from memory, which `Accounts` keeps up to date. */
export class Suppressions<Value> {
  readonly #db: Sql;
  readonly #kind: string;
  #byId = new Map<string, Value>();

  constructor(db: Sql, kind: string) {
    this.#db = db;
    this.#kind = kind;
  }

  get all(): ReadonlyMap<string, Value> {
    return this.#byId;
  }

  async load(): Promise<void> {
    const sql = 'SELECT id, mark FROM marks WHERE kind = ?';
    const rows = await this.#db.all<{ id: string; mark: string }>(sql, this.#kind);
    this.#byId = new Map(rows.map(({ id, mark }) => [id, JSON.parse(mark)]));
  }

  /** The stored value. In a transaction, no other cortex can change it meanwhile. */
  async read(id: string, tx: Sql = this.#db): Promise<Value | undefined> {
    const row = await tx.get<{ mark: string }>('SELECT mark FROM marks WHERE kind = ? AND id = ?', this.#kind, id);
    return row && JSON.parse(row.mark);
  }

  async set(id: string, value: Value, tx: Sql = this.#db): Promise<void> {
    this.#byId.set(id, value);
    const sql =
      'INSERT INTO marks (kind, id, mark) VALUES (?, ?, ?) ON CONFLICT (kind, id) DO UPDATE SET mark = excluded.mark';
    await tx.run(sql, this.#kind, id, JSON.stringify(value));
  }

  /** False if there is none with this id. */
  async delete(id: string, tx: Sql): Promise<boolean> {
    this.#byId.delete(id);
    return (await tx.run('DELETE FROM marks WHERE kind = ? AND id = ?', this.#kind, id)) > 0;
  }

  /** For those that no longer apply. One that has been set again meanwhile stays, and one that fails comes back with a load. */
  remove(ids: string[]): void {
    for (const id of ids) {
      const mark = JSON.stringify(this.#byId.get(id) ?? null);
      this.#byId.delete(id);
      this.#db.run('DELETE FROM marks WHERE kind = ? AND id = ? AND mark = ?', this.#kind, id, mark).catch(() => {});
    }
  }
}
