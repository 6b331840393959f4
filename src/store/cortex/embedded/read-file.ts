import { type PackedResults, readPacked, type SeriesQuery } from '../../results/read.ts';
import { databasePath } from '../../sqlite/files.ts';
import { openToRead } from '../../sqlite/open.ts';

const WAIT_MS = 1000;

/** Reads a probe's samples over a connection of its own, which waits neither for a commit nor for compaction. */
export function readFromFile(stateDir: string, host: string, probe: string, query: SeriesQuery): PackedResults {
  const db = openToRead(databasePath(stateDir), WAIT_MS);
  if (db === undefined) throw new Error('there is no store');
  try {
    return readPacked(db, host, probe, query, 'samples');
  } finally {
    db.close();
  }
}
