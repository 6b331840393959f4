import type { Sql } from '../cortex/sql.ts';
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
  readonly #db: Sql;

  constructor(db: Sql) {
    this.#db = db;
  }

  all(): Promise<StoredToken[]> {
    return this.#db.all('SELECT * FROM tokens ORDER BY name');
  }

  withHash(hash: string): Promise<StoredToken | undefined> {
    return this.#db.get('SELECT * FROM tokens WHERE hash = ?', hash);
  }

  /** False if the name is taken. */
  async add({ name, role, hash, created, created_by }: StoredToken): Promise<boolean> {
    const sql =
      'INSERT INTO tokens (name, role, hash, created, created_by) VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING';
    return (await this.#db.run(sql, name, role, hash, created, created_by)) > 0;
  }

  async noteUse(name: string, now: number): Promise<void> {
    await this.#db.run('UPDATE tokens SET last_used = ? WHERE name = ?', now, name);
  }

  /** False if there is none of that name. */
  async remove(name: string): Promise<boolean> {
    return (await this.#db.run('DELETE FROM tokens WHERE name = ?', name)) > 0;
  }
}
