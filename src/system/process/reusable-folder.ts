import { lstatSync, renameSync, type Stats, utimesSync } from 'node:fs';
import { removeFolder } from './remove-folder.ts';
import { makeTemporaryFolder } from './temporary-folder.ts';

const RANDOM_LENGTH = 6;

/** Unused folders that wait for a run which is about to start, by the state folder of their agent. */
const spares = new Map<string | undefined, ReusableFolder[]>();

/**
 * The temporary folder of one run. Making and removing one on a disk costs a tenth of a trivial script's run. So while
 * runs are queued, a folder that was not used is renamed and handed to the next one.
 */
export class ReusableFolder {
  #path: string;
  readonly #stateDir: string | undefined;
  /** How it looks while unused. Absent if it is not to be handed on. */
  readonly #unused: Stats | undefined;

  static take(stateDir: string | undefined, areRunsQueued: boolean): ReusableFolder {
    return spares.get(stateDir)?.pop() ?? new ReusableFolder(stateDir, areRunsQueued);
  }

  private constructor(stateDir: string | undefined, isReusable: boolean) {
    this.#stateDir = stateDir;
    this.#path = makeTemporaryFolder(stateDir);
    this.#unused = isReusable ? backdate(this.#path) : undefined;
  }

  get path(): string {
    return this.#path;
  }

  /** Afterwards nothing is at the path that the run was given. It never rejects. */
  async release(mayHandOn: boolean): Promise<void> {
    if (!(mayHandOn && this.#renameIfUnused())) return removeFolder(this.#path);
    const waiting = spares.get(this.#stateDir) ?? [];
    if (!spares.has(this.#stateDir)) setImmediate(removeSpares, this.#stateDir);
    spares.set(this.#stateDir, [...waiting, this]);
  }

  #renameIfUnused(): boolean {
    try {
      const [now, then] = [lstatSync(this.#path), this.#unused];
      if (now.mtimeMs !== then?.mtimeMs || now.ino !== then.ino || now.mode !== then.mode) return false;
      if (now.uid !== then.uid || now.gid !== then.gid) return false;
      const path = this.#path.slice(0, -RANDOM_LENGTH) + Math.random().toString(36).slice(-RANDOM_LENGTH);
      renameSync(this.#path, path);
      this.#path = path;
      return true;
    } catch {
      return false;
    }
  }
}

/** A change to its entries then shows in its time, however coarse the file system's clock is. */
function backdate(path: string): Stats | undefined {
  try {
    const past = Date.now() / 1000 - 10;
    utimesSync(path, past, past);
    return lstatSync(path);
  } catch {
    return undefined;
  }
}

function removeSpares(stateDir: string | undefined): void {
  for (const { path } of spares.get(stateDir) ?? []) void removeFolder(path);
  spares.delete(stateDir);
}
