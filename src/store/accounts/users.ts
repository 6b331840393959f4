import type { Database } from '../sqlite/database.ts';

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
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  all(): StoredUser[] {
    return this.#db.all('SELECT * FROM users ORDER BY name');
  }

  get(name: string): StoredUser | undefined {
    return this.#db.get('SELECT * FROM users WHERE name = ?', name);
  }

  /** False if the name is taken. */
  add({ name, role, password_hash, created }: StoredUser): boolean {
    const sql = 'INSERT OR IGNORE INTO users VALUES (?, ?, ?, ?, NULL)';
    return this.#db.run(sql, name, role, password_hash, created) > 0;
  }

  setRole(name: string, role: StoredUser['role']): void {
    this.#db.run('UPDATE users SET role = ? WHERE name = ?', role, name);
  }

  /** Also ends the user's sessions, except `keptSession`. */
  setPassword(name: string, passwordHash: string, keptSession = ''): void {
    this.#db.run('UPDATE users SET password_hash = ? WHERE name = ?', passwordHash, name);
    this.#db.run('DELETE FROM sessions WHERE user = ? AND hash != ?', name, keptSession);
  }

  remove(name: string): void {
    this.#db.run('DELETE FROM users WHERE name = ?', name);
  }

  startSession(name: string, hash: string, now: number, expires: number): void {
    this.#db.run('INSERT INTO sessions VALUES (?, ?, ?)', hash, name, expires);
    this.#db.run('UPDATE users SET last_login = ? WHERE name = ?', now, name);
    const surplus = 'SELECT hash FROM sessions WHERE user = ? ORDER BY expires DESC LIMIT -1 OFFSET ?';
    this.#db.run(`DELETE FROM sessions WHERE expires <= ? OR hash IN (${surplus})`, now, name, SESSIONS_PER_USER);
  }

  ofSession(hash: string, now: number): StoredUser | undefined {
    const sql = 'SELECT users.* FROM sessions JOIN users ON name = user WHERE hash = ? AND expires > ?';
    return this.#db.get(sql, hash, now);
  }

  endSession(hash: string): void {
    this.#db.run('DELETE FROM sessions WHERE hash = ?', hash);
  }
}
