import type { Sql } from '../cortex/sql.ts';

const SESSIONS_PER_USER = 100;

export interface StoredUser {
  name: string;
  role: 'viewer' | 'admin';
  password_hash: string;
  created: number;
  last_login: number | null;
}

/** The logins, and their sessions. A session is known only by the hash of its secret. */
export class Users {
  readonly #db: Sql;

  constructor(db: Sql) {
    this.#db = db;
  }

  all(): Promise<StoredUser[]> {
    return this.#db.all('SELECT * FROM users ORDER BY name');
  }

  get(name: string): Promise<StoredUser | undefined> {
    return this.#db.get('SELECT * FROM users WHERE name = ?', name);
  }

  /** False if the name is taken. */
  async add({ name, role, password_hash, created }: StoredUser): Promise<boolean> {
    const sql = 'INSERT INTO users (name, role, password_hash, created) VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING';
    return (await this.#db.run(sql, name, role, password_hash, created)) > 0;
  }

  async setRole(name: string, role: StoredUser['role']): Promise<void> {
    await this.#db.run('UPDATE users SET role = ? WHERE name = ?', role, name);
  }

  /** Also ends the user's sessions, except `keptSession`. */
  async setPassword(name: string, passwordHash: string, keptSession = ''): Promise<void> {
    await this.#db.run('UPDATE users SET password_hash = ? WHERE name = ?', passwordHash, name);
    await this.#db.run('DELETE FROM sessions WHERE "user" = ? AND hash != ?', name, keptSession);
  }

  async remove(name: string): Promise<void> {
    await this.#db.run('DELETE FROM users WHERE name = ?', name);
  }

  async startSession(name: string, hash: string, now: number, expires: number): Promise<void> {
    await this.#db.run('INSERT INTO sessions (hash, "user", expires) VALUES (?, ?, ?)', hash, name, expires);
    await this.#db.run('UPDATE users SET last_login = ? WHERE name = ?', now, name);
    const newest = 'SELECT hash FROM sessions WHERE "user" = ?2 ORDER BY expires DESC LIMIT ?3';
    const sql = `DELETE FROM sessions WHERE expires <= ?1 OR ("user" = ?2 AND hash NOT IN (${newest}))`;
    await this.#db.run(sql, now, name, SESSIONS_PER_USER);
  }

  ofSession(hash: string, now: number): Promise<StoredUser | undefined> {
    const sql = 'SELECT users.* FROM sessions JOIN users ON name = "user" WHERE hash = ? AND expires > ?';
    return this.#db.get(sql, hash, now);
  }

  async endSession(hash: string): Promise<void> {
    await this.#db.run('DELETE FROM sessions WHERE hash = ?', hash);
  }
}
