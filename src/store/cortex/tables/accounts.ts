import { defineTables, type Tables } from './define.ts';

export const accountTables: Tables = defineTables({
  name: 'accounts',
  place: 'accounts',
  tables: ['users', 'sessions', 'tokens', 'marks', 'audit'],
  isInFileSchema: true,
  // Times are epoch milliseconds.
  migrations: [
    `
  CREATE TABLE users (
    name TEXT PRIMARY KEY,
    role TEXT NOT NULL,
    password_hash TEXT NOT NULL,
    created INTEGER NOT NULL,
    last_login INTEGER
  );
  CREATE TABLE sessions (
    hash TEXT PRIMARY KEY,
    "user" TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    expires INTEGER NOT NULL
  );
  CREATE TABLE tokens (
    name TEXT PRIMARY KEY,
    role TEXT NOT NULL,
    hash TEXT NOT NULL UNIQUE,
    created INTEGER NOT NULL,
    created_by TEXT NOT NULL,
    last_used INTEGER
  );
  -- Both hold JSON.
  CREATE TABLE marks (kind TEXT, id TEXT, mark TEXT NOT NULL, PRIMARY KEY (kind, id));
  CREATE TABLE audit (id INTEGER PRIMARY KEY, entry TEXT NOT NULL);
  `,
  ],
});
