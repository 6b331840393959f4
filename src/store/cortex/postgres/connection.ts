import pg from 'pg';
import { parse, toClientConfig } from 'pg-connection-string';
import { errorCode, errorMessage } from '../../../base/errors.ts';
import { printable } from '../../../base/text/printable.ts';
import { SECOND } from '../../../base/text/quantity.ts';
import { describeNetworkError } from '../../../system/net/network-error.ts';
import { type Sql, StatementError, StorageError, sqlOf } from '../sql.ts';

/** The cortex's tables are in a schema of their own, so that the database may hold others. */
export const SCHEMA = 'probe_cortex';
const DATABASE_URL: RegExp = /^postgres(ql)?:\/\/\S*$/;

const CONNECT_MS = 5 * SECOND;
const STATEMENT_MS = 12 * SECOND;
/** For a server that has vanished without closing the connection. */
const REPLY_MS = 15 * SECOND;
/** The server ends the transaction of a frozen cortex after this long, and so frees its locks. */
const IDLE_IN_TRANSACTION_MS = 5 * SECOND;
const SESSION_SETTINGS = `SET search_path = ${SCHEMA}; SET statement_timeout = ${STATEMENT_MS};
  SET idle_in_transaction_session_timeout = ${IDLE_IN_TRANSACTION_MS}; SET tcp_user_timeout = ${REPLY_MS};
  SET default_transaction_isolation = 'read committed'; SET jit = off`;
/** SQLSTATE classes that blame the statement: bad data, a constraint, or its syntax. 42501 is a missing privilege. */
const STATEMENT_FAULT = /^(2[123]|42(?!501))/;
const [BIGINT, NUMERIC] = [20, 1700];

/** A connection, or a pool of them. Parameters are `$1`, `$2`. */
export interface Queries {
  query<Row>(sql: string, ...values: unknown[]): Promise<{ rows: Row[]; rowCount: number | null }>;
  /** Several statements without parameters, in one round trip. It gives the rows of each. */
  script(sql: string): Promise<unknown[][]>;
}

/** A pool of connections. Every failure is a `StorageError` or a `StatementError`, and none holds the password. */
export class Connections implements Queries {
  readonly #readUrl: () => string;
  readonly #size: number;
  readonly #configured = new WeakSet<pg.PoolClient>();
  #open: pg.Pool | undefined;
  #hasFailed = false;
  #isClosed = false;

  /** The URL is read again after a failure, so that a new password needs no restart. */
  constructor(readUrl: () => string, size: number) {
    this.#readUrl = readUrl;
    this.#size = size;
  }

  query<Row>(sql: string, ...values: unknown[]): Promise<{ rows: Row[]; rowCount: number | null }> {
    return this.use((client) => client.query<Row>(sql, ...values));
  }

  script(sql: string): Promise<unknown[][]> {
    return this.use((client) => client.script(sql));
  }

  transaction<Value>(work: (tx: Queries) => Promise<Value>, begin = 'BEGIN'): Promise<Value> {
    return this.use(async (tx) => {
      await tx.script(begin);
      const value = await work(tx);
      await tx.script('COMMIT');
      return value;
    });
  }

  /** For migrations and snapshots, which may take minutes. */
  longTransaction<Value>(work: (tx: Queries) => Promise<Value>, mode = ''): Promise<Value> {
    const limitMs = 600 * SECOND;
    return this.use(async (tx) => {
      await tx.script(`BEGIN ${mode}; SET LOCAL statement_timeout = ${limitMs};
        SET LOCAL idle_in_transaction_session_timeout = ${60 * SECOND}`);
      const value = await work(tx);
      await tx.script('COMMIT');
      return value;
    }, limitMs);
  }

  /** Lends one connection. If `work` fails, any transaction on it is rolled back. */
  async use<Value>(work: (client: Queries) => Promise<Value>, replyMs = REPLY_MS): Promise<Value> {
    const client = await this.#translated(async () => this.#pool().connect());
    const queries = this.#queriesOn(client, replyMs);
    try {
      if (!this.#configured.has(client)) await this.#queriesOn(client, CONNECT_MS).script(SESSION_SETTINGS);
      this.#configured.add(client);
      const value = await work(queries);
      client.release();
      return value;
    } catch (error) {
      const isUsable = !(error instanceof StorageError) && (await queries.script('ROLLBACK').catch(() => false));
      client.release(!isUsable);
      throw error;
    }
  }

  /** Opens a connection of its own that listens on a channel. It gives the function that closes it. */
  async listen(channel: string, onPayload: (payload: string) => void, onEnd: () => void): Promise<() => void> {
    return this.#translated(async () => {
      const client = new pg.Client(configOf(this.#readUrl()));
      const close = (): void => void client.end().catch(() => {});
      client.on('error', close).on('end', onEnd);
      client.on('notification', ({ payload = '' }) => onPayload(payload));
      try {
        await client.connect();
        await client.query(`LISTEN ${channel}`);
      } catch (error) {
        close();
        throw error;
      }
      return close;
    });
  }

  close(): void {
    this.#isClosed = true;
    this.#endPool();
  }

  #endPool(): void {
    this.#open?.end().catch(() => {});
    this.#open = undefined;
  }

  #pool(): pg.Pool {
    if (this.#isClosed) throw new Error('the cortex is stopping');
    if (this.#open !== undefined && !this.#hasFailed) return this.#open;
    // Its idle connections may lead to a server that has vanished, and each would take a timeout to find out.
    this.#endPool();
    const url = this.#readUrl();
    const pool = new pg.Pool({
      ...configOf(url),
      max: this.#size,
      idleTimeoutMillis: 60 * SECOND,
      allowExitOnIdle: true,
    });
    // A connection that breaks fails its next query, which is where the error is reported.
    pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
    [this.#open, this.#hasFailed] = [pool, false];
    return pool;
  }

  #queriesOn(client: pg.PoolClient, replyMs: number): Queries {
    const send = (text: string, values?: unknown[]): Promise<pg.QueryResult> =>
      this.#translated(() => client.query({ text, values, query_timeout: replyMs } as pg.QueryConfig));
    return {
      query: (sql, ...values) => send(sql, values),
      script: async (sql) => [await send(sql)].flat().map(({ rows }) => rows),
    };
  }

  async #translated<Value>(call: () => Promise<Value>): Promise<Value> {
    try {
      return await call();
    } catch (error) {
      const isFromServer = error instanceof pg.DatabaseError;
      if (isFromServer && STATEMENT_FAULT.test(error.code ?? '')) throw new StatementError(error.message);
      this.#hasFailed ||= !isFromServer || error.severity !== 'ERROR' || error.code === '25006';
      const reason = !isFromServer && errorCode(error) ? describeNetworkError(error) : errorMessage(error);
      throw new StorageError(`cannot use the database: ${printable(reason)}`);
    }
  }
}

/** Portable SQL, with its `?` parameters, on PostgreSQL. */
export function portableSql(queries: Queries): Sql {
  return sqlOf(
    async <Row>(sql: string, ...values: unknown[]) => (await queries.query<Row>(withDollars(sql), ...values)).rows,
    async (sql, ...values) => (await queries.query(withDollars(sql), ...values)).rowCount ?? 0,
  );
}

/** As in SQLite, a bare `?` takes the number after the highest so far. */
export function withDollars(sql: string): string {
  let highest = 0;
  return sql.replace(/'[^']*'|"[^"]*"|--.*|\?(\d*)/g, (match, digits: string | undefined) => {
    if (digits === undefined) return match;
    const number = digits === '' ? highest + 1 : Number(digits);
    highest = Math.max(highest, number);
    return `$${number}`;
  });
}

function configOf(url: string): pg.ClientConfig {
  let written: pg.ClientConfig;
  const notAUrl = new Error('its url is not of the form postgresql://USER:PASSWORD@HOST:PORT/DATABASE');
  if (!DATABASE_URL.test(url)) throw notAUrl;
  try {
    // sslmode then means what it does to psql.
    written = toClientConfig(parse(url, { useLibpqCompat: true }));
  } catch (error) {
    throw error instanceof TypeError || error instanceof URIError ? notAUrl : new Error(errorMessage(error));
  }
  const getTypeParser = (oid: number): unknown =>
    oid === BIGINT || oid === NUMERIC ? Number : pg.types.getTypeParser(oid);
  return {
    application_name: 'probe-cortex',
    ...written,
    connectionTimeoutMillis: CONNECT_MS,
    query_timeout: REPLY_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: REPLY_MS,
    types: { getTypeParser } as pg.CustomTypesConfig,
  };
}
