// SQL that runs on both SQLite and PostgreSQL. docs/architecture.md lists what is portable.
import { EXIT, UserError } from '../../base/errors.ts';

export type SqlValue = string | number | Uint8Array | null;

/** A write that is kept for a later commit. */
export interface Statement {
  sql: string;
  values: SqlValue[];
}

/** Parameters are `?`, or `?1` and `?2`. A call rejects with `StorageError` while the database cannot be used. */
export interface SqlReader {
  all<Row>(sql: string, ...values: SqlValue[]): Promise<Row[]>;
  get<Row>(sql: string, ...values: SqlValue[]): Promise<Row | undefined>;
}

export interface Sql extends SqlReader {
  /** Gives the number of rows changed. */
  run(sql: string, ...values: SqlValue[]): Promise<number>;
}

export interface SqlDatabase extends Sql {
  /** Transactions run one at a time, across all cortexes. `work` must use `tx`: a call on the database would wait for it. */
  transaction<Value>(work: (tx: Sql) => Promise<Value>): Promise<Value>;
}

/** The storage cannot be used now. The API answers 503, and the caller may try again. */
export class StorageError extends UserError {
  readonly statusCode: number = 503;

  constructor(message: string) {
    super(message, EXIT.unavailable);
  }
}

/** The database works, but refuses a statement, so repeating it would not help. */
export class StatementError extends Error {}

/** PostgreSQL refuses a NUL in text, and SQLite's driver cuts the text there. JSON text never holds one. */
export function storable(values: SqlValue[]): SqlValue[] {
  return values.map((value) => (typeof value === 'string' ? value.replaceAll('\0', '\uFFFD') : value));
}

export function sqlOf(all: SqlReader['all'], run: Sql['run']): Sql {
  return {
    all: (sql, ...values) => all(sql, ...storable(values)),
    get: async <Row>(sql: string, ...values: SqlValue[]) => (await all<Row>(sql, ...storable(values)))[0],
    run: (sql, ...values) => run(sql, ...storable(values)),
  };
}
