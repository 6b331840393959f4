import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Folders } from '../../base/folders.ts';
import { databaseOf, openConnections } from '../../cortex/open-storage.ts';
import { markDatabase } from '../../service/state-folder.ts';
import { makeLocalCopy, type Selection } from '../../store/cortex/postgres/local-copy.ts';

/** Folders in which a command can read a part of a cortex's database as a store. They are removed when it ends. */
export async function localCopy(folders: Folders, selection: Selection): Promise<Folders> {
  const database = databaseOf(folders);
  if (database === undefined) return folders;
  const state = mkdtempSync(join(tmpdir(), 'probe-cortex-database-'));
  process.once('exit', () => rmSync(state, { recursive: true, force: true }));
  markDatabase(state, folders.kit);
  const db = await openConnections(database);
  await makeLocalCopy(db, state, selection).finally(() => db.close());
  return { ...folders, state };
}
