import type { Socket } from 'node:net';
import { userInfo } from 'node:os';
import type { Connection } from 'mysql2';
import { counted } from '../../../base/text/quantity.ts';
import { type Attempt, failed, type Reading } from '../../../model/attempt.ts';
import { type Builtin, defineBuiltin, type Limits, type Setup } from '../builtin.ts';
import { percent, samplesOf } from '../reading.ts';
import { down, seconds } from '../target.ts';
import { askServer, passwordOf, type ServerOptions, serverOptions, withConnection } from './server.ts';
import { loginRefused, nearlyFull, numberOf, serverSaid } from './server-replies.ts';

const samples = {
  response_seconds: {
    unit: 's',
    help: 'The time until the server accepted or refused the login. The rest need a login.',
  },
  connections: { help: "Open connections, with the probe's own." },
  connections_percent: { unit: '%', help: 'Their share of `max_connections`. `warn` from 90.' },
  running_threads: { help: 'Connections that are running a statement.' },
  slow_queries: { help: 'Statements that took longer than `long_query_time`, since the server started.' },
  replicating: { labels: ['channel'], help: 'On a replica, 1 while it receives and applies changes. 0 is `crit`.' },
  replication_lag_seconds: { unit: 's', labels: ['channel'], help: 'How far a replica is behind its source.' },
  uptime_seconds: { unit: 's', help: 'Time since the server started.' },
};

type Row = Record<string, unknown>;

/** The errors of a working server that does not let this account or host in. */
const REFUSED = new Set([1044, 1045, 1130, 1251, 1698, 1820, 1862, 3118, 3159, 4151]);
const SYNTAX_ERROR = 1064;
/** MariaDB's, MySQL's since 8.0.22, and that of older ones. */
const REPLICA_QUERIES = ['SHOW ALL SLAVES STATUS', 'SHOW REPLICA STATUS', 'SHOW SLAVE STATUS'];
const STATUS =
  "SHOW GLOBAL STATUS WHERE Variable_name IN ('Threads_connected', 'Threads_running', 'Slow_queries', 'Uptime')";

export const mysql: Builtin = defineBuiltin<ServerOptions>({
  name: 'MYSQL',
  summary: 'Whether a MySQL or MariaDB server accepts connections and, with a login, its connections and replication.',
  samples,
  options: (kinds) => serverOptions(kinds, 3306, {}),
  create: (setup) => async (limits) => {
    const { default: driver } = await import('mysql2');
    return askServer(setup.options, limits, (target) => {
      const password = passwordOf(setup.options);
      const user = setup.options.user ?? userInfo().username;
      const open = (stream: Socket): Connection =>
        driver.createConnection({
          stream,
          user,
          password,
          connectTimeout: 0,
          disableEval: true,
          flags: ['-LOCAL_FILES'],
        });
      return withConnection(setup.options, limits, (stream) => ask(open(stream), target, password, setup, limits));
    });
  },
});

async function ask(
  connection: Connection,
  target: string,
  password: string | undefined,
  setup: Setup<ServerOptions>,
  limits: Limits,
): Promise<Attempt> {
  const server = `MySQL at ${target}`;
  const began = performance.now();
  const refusal = await new Promise((resolve) => connection.on('error', resolve).connect(resolve));
  const found = samplesOf(samples, { response_seconds: seconds(performance.now() - began) });
  if (refusal instanceof Error) {
    const said = serverSaid(refusal.message, password);
    const number = errorNumber(refusal);
    // The server may ask for a way of logging in that the client library lacks.
    const isRefused =
      number === undefined ? 'code' in refusal && refusal.code === 'AUTH_SWITCH_PLUGIN_ERROR' : REFUSED.has(number);
    if (isRefused) return loginRefused(setup, server, { said, gives: 'connections and replication', samples: found });
    return down(
      number === undefined ? `${target}: the connection ended without an answer from MySQL` : `${server}: ${said}`,
    );
  }
  const query = (sql: string): Promise<Row[]> =>
    new Promise((resolve, reject) =>
      connection.query(sql, (error, rows) => (error ? reject(error) : resolve(rows as Row[]))),
    );
  try {
    const [settings = {}] = await query('SELECT @@max_connections AS allowed, @@version AS version');
    const status = Object.fromEntries((await query(STATUS)).map((row) => [row.Variable_name, numberOf(row.Value)]));
    const figures = {
      connections: status.Threads_connected,
      connections_percent: percent(status.Threads_connected, Number(settings.allowed)),
      running_threads: status.Threads_running,
      slow_queries: status.Slow_queries,
      uptime_seconds: status.Uptime,
    };
    samplesOf(samples, figures, undefined, found);
    const replication = await readReplication(query);
    const name = `${/mariadb/i.test(String(settings.version)) ? 'MariaDB' : 'MySQL'} ${/^[\d.]*/.exec(String(settings.version))}`;
    const note = replication.unread?.map(({ reason }) => `; ${reason}`) ?? '';
    const reading: Reading = {
      ...replication,
      samples: [...found, ...(replication.samples ?? [])],
      findings: [
        ...nearlyFull(setup, found, 'connections_percent', 'the connections are'),
        ...(replication.findings ?? []),
      ],
      message: `${name} at ${target}: ${counted(figures.connections, 'connection')} of ${settings.allowed}${note}`,
    };
    return { kind: 'read', reading };
  } catch (error) {
    if (limits.signal.aborted || errorNumber(error) === undefined) throw error;
    const said = serverSaid((error as Error).message, password);
    return failed({ kind: 'bad_output', message: `${server} did not give its figures: ${said}` });
  } finally {
    // Without a goodbye the server logs an aborted connection.
    await new Promise((resolve) => connection.end(resolve));
  }
}

/** The number of an error that the server sent. Those of the system are negative. */
function errorNumber(error: unknown): number | undefined {
  const { errno } = error as { errno?: number };
  return errno !== undefined && errno >= 1000 ? errno : undefined;
}

async function readReplication(query: (sql: string) => Promise<Row[]>): Promise<Reading> {
  for (const sql of REPLICA_QUERIES) {
    try {
      return describeReplicas(await query(sql));
    } catch (error) {
      if (errorNumber(error) === undefined) throw error;
      if (errorNumber(error) !== SYNTAX_ERROR) break;
    }
  }
  const reason = 'replication is not checked without the privilege REPLICATION CLIENT (MariaDB: SLAVE MONITOR)';
  return { unread: [{ text: 'replicating replication_lag_seconds', reason }], unmeasured: [{}] };
}

function describeReplicas(rows: Row[]): Reading {
  const reading: Required<Pick<Reading, 'samples' | 'findings'>> = { samples: [], findings: [] };
  for (const row of rows) {
    const labels = { channel: String(row.Connection_name || row.Channel_Name || 'default') };
    const threads = [row.Replica_IO_Running ?? row.Slave_IO_Running, row.Replica_SQL_Running ?? row.Slave_SQL_Running];
    const isRunning = threads.every((state) => state === 'Yes');
    const lag = numberOf(row.Seconds_Behind_Source ?? row.Seconds_Behind_Master);
    samplesOf(samples, { replicating: Number(isRunning), replication_lag_seconds: lag }, labels, reading.samples);
    if (isRunning) continue;
    // The text of the error may quote a row of the user's data, so only its number is shown.
    const error = Number(row.Last_SQL_Errno) || Number(row.Last_IO_Errno);
    const message = `replication (${labels.channel}) is not running${error ? `: error ${error}` : ''}`;
    reading.findings.push({ name: 'replicating', labels, status: 'crit', message });
  }
  return reading;
}
