import type { Database } from '../sqlite/database.ts';

const KEPT_ENTRIES = 100_000;

/** Who did what. */
export class Audit<AuditRecord> {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  add(entry: AuditRecord): void {
    this.#db.run('INSERT INTO audit VALUES (NULL, ?)', JSON.stringify(entry));
    this.#db.run('DELETE FROM audit WHERE id <= last_insert_rowid() - ?', KEPT_ENTRIES);
  }

  /** Newest first. */
  before(id: number, limit: number): { id: number; entry: AuditRecord }[] {
    const sql = 'SELECT id, entry FROM audit WHERE id < ? ORDER BY id DESC LIMIT ?';
    const rows = this.#db.all<{ id: number; entry: string }>(sql, id, limit);
    return rows.map((row) => ({ id: row.id, entry: JSON.parse(row.entry) }));
  }
}
