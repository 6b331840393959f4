import type { Database } from '../sqlite/database.ts';
import type { StoredUser } from './users.ts';

export interface StoredToken {
  name: string;
  role: StoredUser['role'];
  hash: string;
  created: number;
  created_by: string;
  last_used: number | null;
}

/** The API tokens, each known only by the hash of its secret. */
export class Tokens {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  all(): StoredToken[] {
    return this.#db.all('SELECT * FROM tokens ORDER BY name');
  }

  withHash(hash: string): StoredToken | undefined {
    return this.#db.get('SELECT * FROM tokens WHERE hash = ?', hash);
  }

  /** False if the name is taken. */
  add({ name, role, hash, created, created_by }: StoredToken): boolean {
    const sql = 'INSERT OR IGNORE INTO tokens VALUES (?, ?, ?, ?, ?, NULL)';
    return this.#db.run(sql, name, role, hash, created, created_by) > 0;
  }

  noteUse(name: string, now: number): void {
    this.#db.run('UPDATE tokens SET last_used = ? WHERE name = ?', now, name);
  }

  /** False if there is none of that name. */
  remove(name: string): boolean {
    return this.#db.run('DELETE FROM tokens WHERE name = ?', name) > 0;
  }
}
