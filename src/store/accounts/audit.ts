import type { Sql } from '../cortex/sql.ts';

/** Who did what. No entry is ever deleted. */
export class Audit<AuditRecord> {
  readonly #db: Sql;

  constructor(db: Sql) {
    this.#db = db;
  }

  /** To be called in a transaction. */
  async add(entry: AuditRecord): Promise<void> {
    const id = (await this.lastId()) + 1;
    await this.#db.run('INSERT INTO audit (id, entry) VALUES (?, ?)', id, JSON.stringify(entry));
  }

  async lastId(): Promise<number> {
    return (await this.#db.get<{ id: number | null }>('SELECT max(id) AS id FROM audit'))?.id ?? 0;
  }

  /** Newest first. */
  async before(id: number, limit: number): Promise<{ id: number; entry: AuditRecord }[]> {
    const sql = 'SELECT id, entry FROM audit WHERE id < ? ORDER BY id DESC LIMIT ?';
    const rows = await this.#db.all<{ id: number; entry: string }>(sql, id, limit);
    return rows.map((row) => ({ id: row.id, entry: JSON.parse(row.entry) }));
  }
}
