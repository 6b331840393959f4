// Two real cortexes on one Debian PostgreSQL, which flushes its commits, under the fleet of the `cortex` suite. Half of
// the hosts use each cortex. All share the machine.
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE } from '../../src/base/text/quantity.ts';
import { Connections } from '../../src/store/cortex/postgres/connection.ts';
import { ROWS_TO_COMPACT } from '../../src/store/cortex/postgres/maintenance.ts';
import { migrateSchema } from '../../src/store/cortex/postgres/schema.ts';
import { startPostgres } from '../../test/support/postgres.ts';
import type { Figure } from '../figure.ts';
import { type MeasuredCortex, startCortex } from '../fleet/cortex.ts';
import { registrationOf } from '../fleet/enrolment.ts';
import type { LightHost } from '../fleet/light-host.ts';
import * as load from '../fleet/load.ts';
import { MADE_UP_PROBES } from '../made-up-host.ts';
import { Measured } from '../processes.ts';

export async function run(): Promise<Figure[]> {
  const postgres = await startPostgres(['shared_buffers=256MB']);
  const cortexes: MeasuredCortex[] = [];
  const fleet = load.makeFleet(ROWS_TO_COMPACT, 1);
  const hosts = fleet.map(({ host }) => host);
  const url = await postgres.newDatabase();
  const db = new Connections(() => url, 1);
  try {
    await migrateSchema(db);
    const registrations = load.NAMES.map((name) => JSON.stringify(registrationOf(name)));
    await db.query('INSERT INTO hosts SELECT * FROM unnest($1::text[], $2::text[])', load.NAMES, registrations);
    while (cortexes.length < 2) cortexes.push(await startCortex(() => {}, `database: { url: "${url}" }\n`));
    await load.connect(fleet, cortexes);
    const figures = await measure(hosts, cortexes, db, postgres.pid() as number);
    await load.requireNoneLate(cortexes[0]);
    return figures.map((figure) => ({ ...figure, name: `${load.HOSTS} hosts: ${figure.name}` }));
  } finally {
    for (const host of hosts) host.leave();
    db.close();
    await Promise.all(cortexes.map((cortex) => cortex.stop()));
    await postgres.remove();
  }
}

async function measure(
  hosts: LightHost[],
  cortexes: MeasuredCortex[],
  db: Connections,
  postmaster: number,
): Promise<Figure[]> {
  const count = async (sql: string): Promise<number> => Number((await db.query<{ n: number }>(sql)).rows[0].n);
  const stored = 'SELECT ((SELECT count(*) FROM recent) + (SELECT coalesce(sum(count), 0) FROM blocks))::bigint AS n';
  const clocks = (): number[] => [
    familyCpuMs(postmaster),
    ...cortexes.flatMap(({ subject }) => [subject.cpuMs(), subject.mainThreadMs()]),
  ];
  const [storedBefore, before] = [await count(stored), clocks()];
  const times = await load.send(hosts, load.MINUTES, 'steady');
  while ((await count(`SELECT count(*) AS n FROM probes WHERE waiting >= ${ROWS_TO_COMPACT}`)) > 0) await sleep(2000);
  const [database, first, firstMain, second, secondMain] = clocks().map((ms, at) => (ms - before[at]) / times.length);
  if ((await count(stored)) - storedBefore !== times.length * MADE_UP_PROBES.length)
    throw new Error('The database does not have each acknowledged result once');

  const limits = Object.entries({
    "a cortex's main thread": Math.max(firstMain, secondMain),
    "the machine's cores": (database + first + second) / availableParallelism(),
  });
  const [[limit, limitMs]] = limits.sort(([, a], [, b]) => b - a);
  const each = (name: string, value: number): Figure => ({ name: `${name}, for a host's minute`, value, unit: 'ms' });
  return [
    each('CPU of cortex 1', first),
    each('CPU of the main thread of cortex 1', firstMain),
    each('CPU of cortex 2', second),
    each('CPU of the main thread of cortex 2', secondMain),
    each('CPU of the database', database),
    { name: 'the slowest acknowledgement', value: Math.max(...times), unit: 'ms', atMost: MINUTE },
    ...cortexes.map(({ subject }, index) => ({
      name: `peak RSS of cortex ${index + 1}`,
      value: subject.memoryMiB('VmHWM') * load.MB_PER_MIB,
      unit: 'MB',
    })),
    { name: `the first CPU limit is ${limit}, calculated to be reached at`, value: MINUTE / limitMs, unit: 'hosts' },
    ...load.conditions(),
  ];
}

/** Of a process and its children, running or ended. */
function familyCpuMs(pid: number): number {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);
  return [pid, ...children].reduce((sum, each) => sum + new Measured(each).cpuMs(), 0);
}
