import { explain, isDamage } from './errors.ts';
import { StoreReader } from './reader.ts';
import { SpoolReader } from './spool/reader.ts';
import type { Database } from './sqlite/database.ts';
import { openToRead } from './sqlite/open.ts';

const WAIT_MS = 5000;

/** A store as a command sees it, whether or not the daemon runs. */
export class CommandReader extends StoreReader {
  protected readonly db: Database | undefined;
  protected readonly spool: SpoolReader;

  constructor(stateDir: string) {
    super(stateDir);
    this.spool = new SpoolReader(stateDir);
    try {
      this.successes.load();
    } catch (error) {
      // The database holds the same facts.
      if (!isDamage(error)) throw explain(error, this.successes.path);
    }
    try {
      this.db = openToRead(this.path, WAIT_MS);
      if (this.db === undefined) return;
      this.mergeLastSuccesses(this.db);
      this.state.load(this.db);
    } catch (error) {
      this.close();
      this.readFailed(error);
    }
  }

  close(): void {
    this.db?.close();
  }

  protected readFailed(error: unknown): never {
    throw explain(error, this.path);
  }
}
