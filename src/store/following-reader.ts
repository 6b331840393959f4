import { statSync } from 'node:fs';
import { CommandReader } from './command-reader.ts';
import { databasePath } from './sqlite/files.ts';
import { StateStore } from './state.ts';

/** A reader that stays open while the daemon writes. */
export class FollowingReader extends CommandReader {
  declare state: StateStore;
  readonly #inode: number | undefined;
  #version: string | undefined;

  constructor(stateDir: string) {
    const inode = inodeOf(databasePath(stateDir));
    super(stateDir);
    this.#inode = inode;
  }

  /** Whether a store has been made, or put in this one's place, since it was opened. */
  get isOutdated(): boolean {
    const inode = inodeOf(this.path);
    return inode !== this.#inode || (inode !== undefined && this.db === undefined);
  }

  /** Loads what was committed since the last call, and says whether there was any. */
  refresh(): boolean {
    const { db } = this;
    if (db === undefined) return false;
    const version = this.spool.snapshot(db, (spooled) => `${db.number('PRAGMA data_version')} ${spooled.length}`);
    if (version === this.#version) return false;
    this.mergeLastSuccesses(db);
    this.state = new StateStore();
    this.state.load(db);
    this.#version = version;
    return true;
  }
}

function inodeOf(path: string): number | undefined {
  return statSync(path, { throwIfNoEntry: false })?.ino;
}
