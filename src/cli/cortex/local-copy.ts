import { mkdtempSync, rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Folders } from '../../base/folders.ts';
import { databaseOf, openConnections, refuseIncomplete } from '../../cortex/open-storage.ts';
import { markDatabase } from '../../service/state-folder.ts';
import { makeLocalCopy, type Selection } from '../../store/cortex/postgres/local-copy.ts';

/** Folders in which a command can read a part of a cortex's database as a store. They are removed when it ends. */
export async function localCopy(folders: Folders, selection: Selection): Promise<Folders> {
  const database = databaseOf(folders);
  if (database === undefined) return folders;
  const state = mkdtempSync(join(tmpdir(), 'probe-cortex-database-'));
  process.once('exit', () => rmSync(state, { recursive: true, force: true }));
  // Without a handler a signal skips the exit event, and the copy would stay.
  for (const signal of ['SIGHUP', 'SIGINT', 'SIGTERM'] as const)
    process.once(signal, () => process.exit(128 + constants.signals[signal]));
  markDatabase(state, folders.kit);
  const db = await openConnections(database);
  try {
    await refuseIncomplete(db, folders.state);
    await makeLocalCopy(db, state, selection);
  } finally {
    db.close();
  }
  return { ...folders, state };
}
