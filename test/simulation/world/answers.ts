// Asks each side what it has, as its commands and its API would.
import { availabilityRow, gatherAvailability } from '../../../src/cortex/views/availability.ts';
import { dayFacts } from '../../../src/model/schedule/period-days.ts';
import { incidentsOf } from '../../../src/store/incidents/sqlite.ts';
import { periodLogs } from '../../../src/store/periods.ts';
import { Store } from '../../../src/store/store.ts';
import { type Answers, iso, type StoredResult } from '../model/trace.ts';
import { HOST, type Running } from './daemons.ts';
import { world } from './surroundings.ts';

const PROBES = ['BACKUP', 'DISK', 'SITE'];
const CALLER = { who: 'admin', role: 'admin' };

export function callApi(route: string, call: object) {
  return world.router.handlers[route]({ query: {}, params: {}, caller: CALLER, now: Date.now(), ...call });
}

/** It reads the files anew, so what is only in the daemon's memory does not count. */
export async function agentAnswers(stateDir: string, days: string[], since: number): Promise<Answers> {
  const store = Store.read(stateDir);
  try {
    const periods = periodLogs(store.state).get(`${HOST}/BACKUP`)?.periods ?? [];
    const stateOf = (day: string): string => {
      const checkpoint = store.checkpoints(HOST, day).find(({ probe }) => probe === 'BACKUP');
      return dayFacts(periods, day, checkpoint?.first, Date.now()).state;
    };
    const [now, latest] = [Date.now(), store.latest(HOST)];
    const probes = world.config.probes.map((config) => [
      config.name,
      { config, current: latest.find(({ probe }) => probe === config.name) },
    ]);
    const host = { name: HOST, state: 'active', groups: [], lastContact: now, probes: new Map(probes) };
    const source = { sql: incidentsOf(() => store), state: store.state, isCortex: false, host: () => host };
    const gathered = await gatherAvailability(source, { hosts: [host], range: [since, now], now });
    return {
      availability: availabilityOf(
        gathered.map((row) => availabilityRow(row, [since, now])),
        since,
      ),
      results: PROBES.flatMap((probe) => [...store.results(HOST, probe, {})].map(storedResult)),
      calendar: { BACKUP: Object.fromEntries(days.map((day) => [day, stateOf(day)])) },
      alerts: alertsOf(latest.flatMap(({ probe, findings = [] }) => findings.map((one) => ({ ...one, probe })))),
    };
  } finally {
    store.database?.close();
  }
}

export async function cortexAnswers({ storage }: Running, days: string[], since: number): Promise<Answers> {
  const results = [];
  for (const probe of PROBES)
    for await (const one of storage.results.results(HOST, probe)) results.push(storedResult(one));
  const calendar = await callApi('GET /checkpoints', { query: { from: days[0], to: days.at(-1) } });
  const problems = await callApi('GET /problems', { query: { limit: 500 } });
  const availability = await callApi('GET /availability', { query: { since: iso(since) } });
  return {
    availability: availabilityOf(availability.items, since),
    results,
    calendar: Object.fromEntries(
      calendar.items.map((row) => [row.probe, Object.fromEntries(row.days.map(({ day, state }) => [day, state]))]),
    ),
    alerts: alertsOf(problems.items),
  };
}

function availabilityOf(rows, from: number): Answers['availability'] {
  return Object.fromEntries(
    rows.map((row) => {
      const { up_seconds: up, down_seconds: down, unknown_seconds: unknown, maintenance_seconds: maintenance } = row;
      const seconds = { up, down, unknown, maintenance };
      return [row.probe, { from, until: Date.now(), percent: row.available_percent, seconds }];
    }),
  );
}

function storedResult({ run_id: run, probe, outcome }): StoredResult {
  return { run, probe, outcome };
}

function alertsOf(problems): Answers['alerts'] {
  const alerts = {};
  for (const { probe = 'HOST', labels, status } of problems)
    alerts[probe] = { ...alerts[probe], [labels?.disk ?? '']: status };
  return alerts;
}
