// A month's availability for 1,000 hosts of 20 probes, in an embedded store that holds a million incidents of 400 days.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { AgentIncidents } from '../../src/agent/incidents.ts';
import { DAY, MINUTE } from '../../src/base/text/quantity.ts';
import { incidentHandlers } from '../../src/cortex/api/handlers/incidents.ts';
import type { ViewContext } from '../../src/cortex/views/context.ts';
import type { Config } from '../../src/model/config.ts';
import type { Result } from '../../src/model/result.ts';
import { EmbeddedStorage } from '../../src/store/cortex/embedded/storage.ts';
import { migrateTables } from '../../src/store/cortex/embedded/tables.ts';
import { BUCKET_MS } from '../../src/store/cortex/tables/incidents.ts';
import { recordedRuns, tracks } from '../../src/store/incidents/recorder.ts';
import { databasePath } from '../../src/store/sqlite/files.ts';
import { openToWrite } from '../../src/store/sqlite/open.ts';
import { StateStore } from '../../src/store/state.ts';
import { Store } from '../../src/store/store.ts';
import { Host } from '../../src/system/host/host.ts';
import type { Figure } from '../figure.ts';

const [HOSTS, PROBES, INCIDENTS_EACH] = [1000, 20, 50];
const APART_MS = 8 * DAY;
const NOW = Date.parse('2026-12-15T00:00Z');
const TIMING = { every: '1m', jitterMs: 0, catchUp: true, retryEveryMs: MINUTE };

export async function run(): Promise<Figure[]> {
  const dir = mkdtempSync(join(tmpdir(), 'bench-availability-'));
  try {
    fill(dir);
    return [...(await queries(dir)), routineResult(join(dir, 'agent'))];
  } finally {
    rmSync(dir, { recursive: true });
  }
}

/** Each probe is down for ten minutes every eight days, and up in between. */
function fill(dir: string): void {
  const db = openToWrite(databasePath(dir), 0);
  db.exec('PRAGMA synchronous = OFF; PRAGMA journal_mode = OFF; PRAGMA cache_size = -400000');
  migrateTables(db, 'history');
  const outages = `WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n LIMIT ${HOSTS * PROBES * INCIDENTS_EACH}),
    outages AS (SELECT i, 'host' || (i / ${PROBES} % ${HOSTS}) AS host, 'PROBE_' || (i % ${PROBES}) AS probe,
      ${NOW - 401 * DAY} + i * ${APART_MS / HOSTS / PROBES} AS t FROM n)`;
  const down = 10 * MINUTE;
  db.exec(`${outages} INSERT INTO incidents
    SELECT printf('%016x', i), host, probe, '{}', 3, 'connection refused', t, t + ${down} FROM outages`);
  db.exec(`${outages}, whole AS (SELECT host, probe, t AS a, t + ${down} AS b, 'down' AS state FROM outages
      UNION ALL SELECT host, probe, t + ${down}, t + ${APART_MS}, 'up' FROM outages),
    cut AS (SELECT a / ${BUCKET_MS} + column1 AS bucket, * FROM whole, (VALUES (0), (1)))
    INSERT INTO spans SELECT bucket, host, probe, max(a, bucket * ${BUCKET_MS}), min(b, (bucket + 1) * ${BUCKET_MS}), state
    FROM cut WHERE bucket * ${BUCKET_MS} < b`);
  db.close();
}

async function queries(dir: string): Promise<Figure[]> {
  const storage = EmbeddedStorage.inThisThread(dir, () => {});
  const state = new StateStore();
  const names = Array.from({ length: PROBES }, (_, index) => `PROBE_${index}`);
  const hosts = Array.from({ length: HOSTS }, (_, index) => {
    const name = `host${index}`;
    for (const probe of names) tracks(state).set(`${name}/${probe}`, { span: { state: 'up', started: NOW - DAY } });
    recordedRuns(state).set(name, Object.fromEntries(names.map((probe) => [probe, [NOW, NOW + MINUTE]])));
    const probes = new Map(names.map((probe) => [probe, { config: { timing: TIMING } }]));
    return { name, state: 'active', groups: [], lastContact: NOW, probes };
  });
  const context = { sql: storage.history, state: () => state, isCortex: true, fleet: { hosts: () => hosts } };
  const handlers = incidentHandlers(context as unknown as ViewContext);
  const figures: Figure[] = [];
  for (const month of ['2026-11', '2026-01']) {
    const [started, cpuBefore] = [performance.now(), process.cpuUsage()];
    const { items, total } = await handlers['GET /availability']({
      query: { month, timezone: 'Europe/Berlin', sort: 'available' },
      now: NOW,
    } as never);
    figures.push({
      name: `the fleet's availability in ${month}`,
      value: performance.now() - started,
      unit: 'ms',
      atMost: 1000,
    });
    const { user, system } = process.cpuUsage(cpuBefore);
    figures.push({ name: `its CPU time in ${month}`, value: (user + system) / 1000, unit: 'ms' });
    const [worst] = items;
    if (total !== HOSTS * PROBES || worst?.down_seconds !== 2400 || worst.unknown_seconds !== 0)
      throw new Error(`wrong answer: ${total} rows, the first ${JSON.stringify(worst)}`);
  }
  const started = performance.now();
  await handlers['GET /incidents']({ query: {}, now: NOW } as never);
  figures.push({ name: 'the newest 100 incidents', value: performance.now() - started, unit: 'ms' });
  await storage.close();
  return figures;
}

function routineResult(dir: string): Figure {
  const store = Store.open(dir, () => {});
  const incidents = new AgentIncidents(store, new Host('/'));
  const probes = [{ name: 'CPU', enabled: true, timing: TIMING, source: { kind: 'builtin' } }];
  incidents.apply({ host: 'web1', probes } as unknown as Config, NOW);
  const results = Array.from({ length: 100_000 }, (_, index) => {
    const time = new Date(NOW + index * MINUTE).toISOString();
    return {
      time,
      host: 'web1',
      probe: 'CPU',
      outcome: 'success',
      status: 'ok',
      attempts: 1,
      duration_ms: 1,
    } as Result;
  });
  const before = process.cpuUsage();
  for (const result of results) incidents.observe(result);
  const { user, system } = process.cpuUsage(before);
  store.close();
  return { name: "an agent's extra CPU for an ok result", value: (user + system) / results.length, unit: 'µs' };
}
