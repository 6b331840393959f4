import { readFileSync, rmSync } from 'node:fs';
import { Damage, NewerFormat } from './errors.ts';
import { Database } from './sqlite/database.ts';
import { createPrivately } from './sqlite/files.ts';
import { openToRead, verify } from './sqlite/open.ts';

// A backup is a copy of the store, with the cortex's other files in one more table. Any SQLite tool can check it.

const VERSION = 1;
const WAIT_MS = 10_000;

/** By path in the state folder. */
export type BackupFiles = Map<string, Uint8Array>;

/** Copies a database as it is at one moment, whoever is writing to it. The copy must not exist yet. */
export function copyDatabase(path: string, copy: string): void {
  createPrivately(copy);
  const db = new Database(path, { readOnly: true, timeout: WAIT_MS });
  try {
    db.run('VACUUM INTO ?', copy);
  } finally {
    db.close();
  }
}

/** The bytes of a small database, by way of a draft file. */
export function databaseImage(path: string, draft: string): Uint8Array {
  try {
    copyDatabase(path, draft);
    return readFileSync(draft);
  } finally {
    rmSync(draft, { force: true });
  }
}

/** Makes a copy of the store into a backup. */
export function packFiles(copy: string, files: BackupFiles): void {
  const db = new Database(copy, { timeout: WAIT_MS });
  try {
    db.transaction(() => {
      db.exec(
        'CREATE TABLE backup (version INTEGER NOT NULL); CREATE TABLE backup_files (name TEXT PRIMARY KEY, content BLOB)',
      );
      db.run('INSERT INTO backup VALUES (?)', VERSION);
      for (const [name, content] of files) db.run('INSERT INTO backup_files VALUES (?, ?)', name, content);
    });
  } finally {
    db.close();
  }
}

/** Checks a copy of a backup, makes it a store again, and gives the files that it held. */
export function unpackFiles(copy: string): BackupFiles {
  const store = openToRead(copy, WAIT_MS);
  if (store === undefined) throw new Damage('it is empty');
  store.close();
  const db = new Database(copy, { timeout: WAIT_MS });
  try {
    verify(db);
    const version = db.number('SELECT version FROM backup');
    if (version > VERSION) throw new NewerFormat('The backup', version, VERSION);
    const rows = db.all<{ name: string; content: Uint8Array | null }>('SELECT name, content FROM backup_files');
    db.exec('PRAGMA secure_delete = ON; DROP TABLE backup; DROP TABLE backup_files');
    return new Map(rows.map(({ name, content }) => [name, content ?? new Uint8Array()]));
  } finally {
    db.close();
  }
}
