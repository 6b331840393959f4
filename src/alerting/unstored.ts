// A daemon notifies even while its store cannot be written. If it then stops, the next one does not know of a recovery that
// was sent, and would take the problem's return for no change. So it leaves a file, which is empty to fit on a full disk.
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const FILE = 'notifications.unstored';

export interface StoreStatus {
  stateDir: string;
  /** Whether the last commit left changes in memory only. */
  isBehind: () => boolean;
}

/** Keeps that file for as long as a change to a notified alert is not in the store. */
export class UnstoredMarker {
  readonly #path: string;
  readonly #isBehind: () => boolean;
  #exists: boolean;
  #isLeftOver: boolean;
  /** How many changes there have been, and how many of them are stored. */
  #changes = 0;
  #stored = 0;

  constructor({ stateDir, isBehind }: StoreStatus) {
    this.#path = join(stateDir, FILE);
    this.#isBehind = isBehind;
    this.#exists = existsSync(this.#path);
    this.#isLeftOver = this.#exists;
  }

  /** Whether the previous daemon left the file. It is true only once. */
  takeLeftOver(): boolean {
    if (!this.#isLeftOver) return false;
    this.#isLeftOver = false;
    this.noteChange();
    return true;
  }

  noteChange(): void {
    this.#changes++;
  }

  /** Makes the commit that comes before each delivery, and then creates or removes the file. */
  commit(commit: () => void | Promise<void>): void | Promise<void> {
    const changes = this.#changes;
    const committing = commit();
    return committing instanceof Promise ? committing.then(() => this.#update(changes)) : this.#update(changes);
  }

  #update(committed: number): void {
    if (this.#stored === this.#changes) return;
    const isBehind = this.#isBehind();
    if (!isBehind) this.#stored = Math.max(this.#stored, committed);
    try {
      if (isBehind && !this.#exists) {
        writeFileSync(this.#path, '', { mode: 0o600 });
        this.#exists = true;
      } else if (this.#stored === this.#changes && this.#exists) {
        rmSync(this.#path, { force: true });
        this.#exists = false;
      }
    } catch {
      // A read-only disk takes no file. The store reports that, and the notification must go out all the same.
    }
  }
}
