// How typed state is stored. An agent writes each value to its row of `memos`. On a cortex that would cost a commit
// several pages for each host, so it appends the changes to `memo_log`, and maintenance moves them over now and then.
import { parseStored } from './errors.ts';
import type { Database } from './sqlite/database.ts';
import { isCortexStore } from './sqlite/open.ts';

/** Null deletes the key. */
export type MemoChange = [key: string, json: string | null];

export function readMemos(db: Database): Map<string, string> {
  return db.snapshot(() => {
    const rows = db.all<{ key: string; value: string }>('SELECT key, value FROM memos');
    const memos = new Map(rows.map(({ key, value }) => [parseStored<string>(key), value]));
    for (const [key, json] of readLog(db)) {
      if (json === null) memos.delete(key);
      else memos.set(key, json);
    }
    return memos;
  });
}

export function writeMemos(db: Database, changes: MemoChange[]): void {
  if (changes.length === 0) return;
  if (isCortexStore(db)) db.run('INSERT INTO memo_log (changes) VALUES (?)', JSON.stringify(changes));
  else writeRows(db, changes);
}

/** To be called inside a transaction. */
export function emptyMemoLog(db: Database): void {
  const changes = readLog(db);
  if (changes.size === 0) return;
  writeRows(
    db,
    [...changes].sort(([a], [b]) => (a < b ? -1 : 1)),
  );
  db.run('DELETE FROM memo_log');
}

/** The last change of each key. */
function readLog(db: Database): Map<string, string | null> {
  const last = new Map<string, string | null>();
  if (!isCortexStore(db)) return last;
  const next = (after: number): { id: number; changes: string } | undefined =>
    db.get('SELECT id, changes FROM memo_log WHERE id > ? ORDER BY id LIMIT 1', after);
  for (let row = next(0); row !== undefined; row = next(row.id))
    for (const [key, json] of parseStored<MemoChange[]>(row.changes)) last.set(key, json);
  return last;
}

function writeRows(db: Database, changes: MemoChange[]): void {
  for (const [key, json] of changes) {
    // Keys are stored as JSON because the driver cuts a text at its first NUL.
    if (json === null) db.run('DELETE FROM memos WHERE key = ?', JSON.stringify(key));
    else db.run('INSERT OR REPLACE INTO memos VALUES (?, ?)', JSON.stringify(key), json);
  }
}
