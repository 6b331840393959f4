// The stores are real SQLite files. A full disk and a kill are injected where they are written.
import { realwriteAtomically } from '../../../src/base/files/atomic-write.ts';
import { Reserve } from '../../../src/store/reserve.ts';
import { Database } from '../../../src/store/sqlite/database.ts';
import { world } from './surroundings.ts';
import { time } from './time.ts';

const mayWrite = (): boolean =>
  time.current === undefined || (time.current.isAlive && !world.isDiskFull[time.current.side]);

export function writeAtomically(path: string, content: string | Uint8Array): void {
  if (!mayWrite()) throw Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC' });
  realwriteAtomically(path, content);
}

export function injectDiskFaults(): void {
  const { exec } = Database.prototype;
  const writing = new WeakSet<Database>();
  Database.prototype.exec = function (sql) {
    const process = time.current;
    if (process) world.files.set(process, (world.files.get(process) ?? new Set()).add(this));
    if (sql === 'BEGIN IMMEDIATE') writing.add(this);
    const isEndOfWrite = (sql === 'COMMIT' || sql === 'ROLLBACK') && writing.delete(this);
    // SQLite's own clock is the real one.
    const now = `${Math.floor(Date.now() / 1000)}`;
    if (!isEndOfWrite || sql === 'ROLLBACK') return exec.call(this, sql.replace('unixepoch()', now));

    const kill = world.plannedKills[process?.side];
    const isFatal = kill !== undefined && --kill.commits === 0;
    if (isFatal && !kill.isWritten) world.end(process, true);
    const isWritten = mayWrite();
    if (isWritten) exec.call(this, sql);
    if (process) process.hasFailedToWrite = !isWritten;
    if (isFatal) world.end(process, true);
    if (!isWritten)
      throw Object.assign(new Error('database or disk is full'), { code: 'ERR_SQLITE_ERROR', errcode: 13 });
  };
  // Filling the reserve with random bytes would cost more than the rest of a start.
  Reserve.prototype.take = () => {};
}
