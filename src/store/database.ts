import { DatabaseSync } from '@photostructure/sqlite';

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
    return Number(this.#prepared(sql).run(...values).changes);
  }

  all<Row>(sql: string, ...values: Value[]): Row[] {
    return this.#prepared(sql).all(...values);
  }

  /** Steps to the end, because a statement that is left open would hold its snapshot. */
  get<Row>(sql: string, ...values: Value[]): Row | undefined {
    return this.all<Row>(sql, ...values)[0];
  }

  /** The first column of the first row. NULL and no row count as 0. */
  number(sql: string, ...values: Value[]): number {
    return Number(Object.values(this.get<object>(sql, ...values) ?? {})[0] ?? 0);
  }

  /** Several reads that see one state. */
  snapshot<Answer>(read: () => Answer): Answer {
    return this.#connection.isTransaction ? read() : this.#within('BEGIN', read);
  }

  transaction<Answer>(write: () => Answer): Answer {
    return this.#within('BEGIN IMMEDIATE', write);
  }

  close(): void {
    if (this.#connection.isOpen) this.#connection.close();
  }

  #within<Answer>(begin: string, work: () => Answer): Answer {
    this.run(begin);
    try {
      const answer = work();
      this.run('COMMIT');
      return answer;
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
