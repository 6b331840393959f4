import type { Retention } from '../../../model/config.ts';
import type { Statement } from '../sql.ts';

/** The tables of one feature of the cortex. Both back ends create them, and `cortex migrate` copies them. */
export interface Tables {
  /** Their version is stored under this name. */
  name: string;
  /**
   * `history` is what happened in the fleet: it is written with the results, and the embedded store keeps it in store.db.
   * `accounts` is what people have set up and done: it has transactions, and is in accounts.db.
   */
  place: 'history' | 'accounts';
  /** Each has a primary key, and comes after those that it refers to. */
  tables: string[];
  /**
   * Entry N takes the tables from version N to N + 1, in SQLite's words: INTEGER, REAL, TEXT, BLOB and WITHOUT ROWID are
   * translated. A released entry never changes. An older cortex may still be running, so an entry only adds tables,
   * indexes, and columns that have a default.
   */
  migrations: string[];
  /** Set if the SQLite file's own migrations create them, as for tables that an agent has too. */
  isInFileSchema?: true;
  /** For `history`: deletes what has become too old. It is run about once a minute. */
  expire?: (retention: Retention, now: number) => Statement[];
}

export function defineTables(tables: Tables): Tables {
  return tables;
}
