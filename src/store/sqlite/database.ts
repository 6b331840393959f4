import { bindable, DatabaseSync } from './driver.ts';

type Connection = InstanceType<typeof DatabaseSync>;
type Statement = ReturnType<Connection['prepare']>;
type Value = string | number | Uint8Array | null;

/** One SQLite connection, which prepares each statement once. */
export class Database {
  readonly #connection: Connection;
  readonly #statements = new Map<string, Statement>();

  constructor(location: string | URL, options: { readOnly?: boolean; timeout: number }) {
    this.#connection = new DatabaseSync(location, options);
  }

  exec(sql: string): void {
    this.#connection.exec(sql);
  }

  /** Gives the number of rows changed. */
  run(sql: string, ...values: Value[]): number {
    return Number(this.#prepared(sql).run(...values.map(bindable)).changes);
  }

  all<Row>(sql: string, ...values: Value[]): Row[] {
    return this.#prepared(sql).all(...values.map(bindable));
  }

  get<Row>(sql: string, ...values: Value[]): Row | undefined {
    return this.#prepared(sql).get(...values.map(bindable));
  }

  /** The first column of the first row. NULL and no row count as 0. */
  number(sql: string, ...values: Value[]): number {
    return Number(Object.values(this.get<object>(sql, ...values) ?? {})[0] ?? 0);
  }

  /** Runs `SELECT peek(…)` and gives its arguments. It leaves no statement behind: see `close`. */
  peek(sql: string): unknown[] {
    let row: unknown[] = [];
    this.#connection.function('peek', { varargs: true, directOnly: true }, (...values: unknown[]) => {
      row = values;
      return null;
    });
    this.exec(sql);
    return row;
  }

  /** Several reads that see one state. */
  snapshot<Returned>(read: () => Returned): Returned {
    return this.#connection.isTransaction ? read() : this.#within('BEGIN', read);
  }

  transaction<Returned>(write: () => Returned): Returned {
    return this.#within('BEGIN IMMEDIATE', write);
  }

  /**
   * The addon cannot finalise a statement, so the files stay open until each has been garbage-collected.
   * A connection that has used only `exec` and `peek` closes at once.
   */
  close(): void {
    if (this.#connection.isOpen) this.#connection.close();
  }

  #within<Returned>(begin: string, work: () => Returned): Returned {
    this.exec(begin);
    try {
      const returned = work();
      this.exec('COMMIT');
      return returned;
    } catch (error) {
      // After some errors SQLite has already rolled back.
      if (this.#connection.isTransaction) this.exec('ROLLBACK');
      throw error;
    }
  }

  #prepared(sql: string): Statement {
    const statement = this.#statements.get(sql) ?? this.#connection.prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }
}
