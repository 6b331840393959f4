import type { Socket } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { counted } from '../../../base/text/quantity.ts';
import { type Attempt, failed } from '../../../model/attempt.ts';
import type { Finding } from '../../../model/result.ts';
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
  connections: { help: "Connections to a database, with the probe's own." },
  connections_percent: { unit: '%', help: 'Their share of those that ordinary roles may open. `warn` from 90.' },
  longest_transaction_seconds: {
    unit: 's',
    help: 'The age of the oldest open transaction. Needs the role `pg_monitor`.',
  },
  waiting_for_locks: { help: 'Requests for a lock that wait.' },
  wraparound_percent: { unit: '%', help: 'The share of transaction ids in use. `warn` from 90; at 100 writes stop.' },
  standby: { help: '1 on a standby, else 0.' },
  replicas: { help: 'Standbys and backups that stream from this server.' },
  replication_lag_seconds: {
    unit: 's',
    help: 'On a standby, the age of the last replayed commit while more is to be replayed, else 0. Absent while it does not stream.',
  },
  uptime_seconds: { unit: 's', help: 'Time since the server started.' },
};

interface Options extends ServerOptions {
  database: string;
}

const FIGURES = `SELECT current_setting('server_version') AS version,
  (SELECT sum(numbackends) FROM pg_stat_database) AS connections,
  current_setting('max_connections')::int - current_setting('superuser_reserved_connections')::int AS allowed,
  CASE WHEN pg_has_role('pg_read_all_stats', 'USAGE') THEN (
    SELECT round(greatest(extract(epoch FROM now() - min(xact_start)), 0))
    FROM pg_stat_activity WHERE backend_type = 'client backend') END AS longest,
  (SELECT count(*) FROM pg_locks WHERE NOT granted) AS waiting,
  (SELECT max(age(datfrozenxid)) FROM pg_database) AS oldest_id,
  pg_is_in_recovery()::int AS standby,
  (SELECT count(*) FROM pg_stat_replication) AS replicas,
  CASE WHEN EXISTS (SELECT FROM pg_stat_wal_receiver) THEN
    CASE WHEN pg_last_wal_receive_lsn() <= pg_last_wal_replay_lsn() THEN 0
    ELSE round(extract(epoch FROM now() - pg_last_xact_replay_timestamp())) END END AS lag,
  round(extract(epoch FROM now() - pg_postmaster_start_time())) AS uptime`;
/** The error codes of a working server that does not let this role in: authorization, no such database, no privilege. */
const REFUSED = /^(28...|3D000|42501)$/;
const GIVES = 'connections, locks and replication';

export const postgresql: Builtin = defineBuiltin<Options>({
  name: 'POSTGRESQL',
  summary: 'Whether a PostgreSQL server accepts connections and, with a login, its connections, locks and replication.',
  samples,
  options: (kinds) =>
    serverOptions(kinds, 5432, {
      socket: kinds.path.optional().describe('A Unix socket or its folder, in place of `host`.'),
      database: kinds.text.default('postgres').describe('The database to connect to.'),
    }),
  create: (setup) => (limits) => {
    const { port, socket: place } = setup.options;
    const socket = place === undefined || /\.s\.PGSQL\.\d+$/.test(place) ? place : join(place, `.s.PGSQL.${port}`);
    const options = { ...setup.options, socket };
    return askServer(options, limits, (target) =>
      withConnection(options, limits, (stream) => ask(stream, target, setup, limits)),
    );
  },
});

async function ask(stream: Socket, target: string, setup: Setup<Options>, limits: Limits): Promise<Attempt> {
  const { default: pg } = await import('pg');
  const { options } = setup;
  const password = passwordOf(options);
  const server = `PostgreSQL at ${target}`;
  const wantsPassword = new Error('it asks for a password');
  const client = new pg.Client({
    // pg opens its stream itself, and this one is already open.
    stream: () => Object.assign(stream, { connect: () => process.nextTick(() => stream.emit('connect')) }),
    user: options.user ?? userInfo().username,
    database: options.database,
    // Like pg_isready, it leaves without sending one, so that the server logs no failed login.
    password: () => password || Promise.reject(wantsPassword),
    ssl: false,
    application_name: 'probe-agent',
  }).on('error', () => {});
  const began = performance.now();
  const timing = (): { response_seconds: number } => ({ response_seconds: seconds(performance.now() - began) });
  let loggedIn: ReturnType<typeof timing> | undefined;
  try {
    await client.connect();
    loggedIn = timing();
    // Without this, a query that hangs would keep its connection after the probe has left.
    const answers: unknown = await client.query(
      `SET LOCAL statement_timeout = ${Math.ceil(limits.timeoutMs)}; ${FIGURES}`,
    );
    const row = (answers as { rows: Record<string, unknown>[] }[])[1]?.rows[0] ?? {};
    await client.end();
    return describe(row, loggedIn, target, setup);
  } catch (error) {
    const isAnswer = error instanceof pg.DatabaseError;
    if (!isAnswer && error !== wantsPassword) {
      if (limits.signal.aborted) throw error;
      return down(`${target}: the connection ended without an answer from PostgreSQL`);
    }
    const said = serverSaid((error as Error).message, password);
    if (loggedIn) return failed({ kind: 'bad_output', message: `${server} did not give its figures: ${said}` });
    if (isAnswer && !REFUSED.test(error.code ?? '')) return down(`${server}: ${said}`);
    return loginRefused(setup, server, { said, gives: GIVES, samples: samplesOf(samples, timing()) });
  }
}

function describe(row: Record<string, unknown>, timing: object, target: string, setup: Setup<Options>): Attempt {
  const connections = Number(row.connections);
  const found = samplesOf(samples, {
    ...timing,
    connections,
    connections_percent: percent(connections, Number(row.allowed)),
    longest_transaction_seconds: numberOf(row.longest),
    waiting_for_locks: numberOf(row.waiting),
    wraparound_percent: percent(Number(row.oldest_id), 2 ** 31),
    standby: numberOf(row.standby),
    replicas: numberOf(row.replicas),
    replication_lag_seconds: numberOf(row.lag),
    uptime_seconds: numberOf(row.uptime),
  });
  const findings: Finding[] = [
    ...nearlyFull(setup, found, 'connections_percent', 'the connections are'),
    ...nearlyFull(setup, found, 'wraparound_percent', 'the transaction ids are'),
  ];
  const unread = [
    ...(row.longest === null ? [{ text: 'longest_transaction_seconds', reason: 'the role is not in pg_monitor' }] : []),
    ...(row.standby && row.lag === null
      ? [{ text: 'replication_lag_seconds', reason: 'the standby does not stream' }]
      : []),
  ];
  const version = serverSaid(String(row.version).split(' ')[0] ?? '', undefined);
  const notes = unread.map(({ reason }) => `; ${reason}`).join('');
  const message = `PostgreSQL ${version} at ${target}: ${counted(connections, 'connection')} of ${row.allowed}${notes}`;
  return { kind: 'read', reading: { samples: found, findings, unread, message } };
}
