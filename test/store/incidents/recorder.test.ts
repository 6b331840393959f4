import { expect, test } from 'vitest';
import { AgentIncidents } from '../../../src/agent/incidents.ts';
import { incidentStatements } from '../../../src/alerting/incident-events.ts';
import { DAY, MINUTE } from '../../../src/base/text/quantity.ts';
import type { FleetHost } from '../../../src/cortex/fleet.ts';
import { availabilityRow, gatherAvailability } from '../../../src/cortex/views/availability.ts';
import { describeIncident } from '../../../src/cortex/views/incidents.ts';
import type { Config } from '../../../src/model/config.ts';
import type { Result } from '../../../src/model/result.ts';
import { readIncidents } from '../../../src/store/incidents/queries.ts';
import { dropOldIncidents, incidentsOf } from '../../../src/store/incidents/sqlite.ts';
import { Store } from '../../../src/store/store.ts';
import { Host } from '../../../src/system/host/host.ts';
import { scratch } from '../../support/scratch.ts';
import { KEEP, result } from '../fixture.ts';

const START = Date.parse('2026-11-01T00:00Z');
const at = (minute: number) => START + minute * MINUTE;
const iso = (minute: number) => new Date(at(minute)).toISOString();
const CRIT = { status: 'crit', findings: [{ status: 'crit', message: 'refused' }] } as Partial<Result>;

function site(every = '1m', more = {}) {
  const store = Store.open(scratch(), () => {});
  const timing = { every, jitterMs: 0, catchUp: true, retryEveryMs: MINUTE, timezone: 'UTC' };
  const probe = { name: 'SITE', enabled: true, timing, source: { kind: 'builtin' } };
  const config = { host: 'web1', probes: [probe], ...more } as unknown as Config;
  const sql = incidentsOf(() => store);
  let [agent, current] = [new AgentIncidents(store, new Host('/')), undefined as Result | undefined];
  agent.apply(config, START);
  return {
    store,
    reload: (minute: number, change: object) => agent.apply({ ...config, ...change }, at(minute)),
    restart(minute: number) {
      store.commit();
      agent = new AgentIncidents(store, new Host('/'));
      agent.apply(config, at(minute));
    },
    /** One run each minute, up to but without `to`. */
    run(from: number, to: number, fields: Partial<Result> = {}) {
      for (let minute = from; minute < to; minute++) {
        current = result(at(minute), { host: 'web1', probe: 'SITE', duration_ms: 5, ...fields });
        if (minute === to - 1) store.add({ result: current, day: '2026-11-01', durable: false });
        agent.observe(current);
      }
    },
    async incidents() {
      store.commit();
      const found = [];
      for await (const record of readIncidents(sql, {})) found.unshift(await describeIncident(sql, record, at(1000)));
      return found;
    },
    async availability(minutes: number) {
      store.commit();
      const [now, probes] = [at(minutes), new Map([['SITE', { config: probe, current }]])];
      const host = { name: 'web1', state: 'active', groups: [], lastContact: now, probes } as unknown as FleetHost;
      const source = { sql, state: store.state, isCortex: false, host: () => host };
      const [row] = await gatherAvailability(source, { hosts: [host], range: [START, now], now });
      return availabilityRow(row, [START, now]);
    },
  };
}

test('a month of runs with ten bad ones is 99.977% available', async () => {
  const web = site();
  web.run(0, 30_000);
  web.run(30_000, 30_010, CRIT);
  web.run(30_010, 43_200);
  expect(await web.availability(43_200)).toMatchObject({
    available_percent: 99.977,
    down_seconds: 600,
    unknown_seconds: 0,
    incidents: 1,
  });
  expect(await web.incidents()).toMatchObject([{ started: iso(30_000), ended: iso(30_010), duration_seconds: 600 }]);
});

test('time before the first run, in a gap, of failed or skipped runs and after the last run is unknown', async () => {
  const web = site();
  web.run(10, 20);
  web.run(30, 40);
  web.run(40, 45, { outcome: 'failure', status: 'unknown' });
  web.run(45, 50, { outcome: 'skipped', attempts: 1 });
  web.run(50, 60);
  expect(await web.availability(100)).toMatchObject({ up_seconds: 30 * 60, down_seconds: 0, unknown_seconds: 70 * 60 });
});

test('an hourly result does not stand while the agent is stopped', async () => {
  const web = site('1h');
  web.run(0, 1);
  web.restart(40);
  web.run(40, 41);
  expect(await web.availability(60)).toMatchObject({ up_seconds: 20 * 60, unknown_seconds: 40 * 60 });
});

test('under for:, an incident lasts from the first bad run to the first good one, across a restart', async () => {
  const web = site();
  const findings = [{ status: 'crit' as const, message: 'refused', started: iso(5) }];
  web.run(0, 5);
  web.run(5, 7, { observed: 'crit' });
  web.run(7, 8, { status: 'crit', findings, evidence: [{ title: 'Journal', lines: ['killed'] }] });
  web.restart(8);
  web.run(8, 10, { status: 'crit', findings, observed: 'ok' });
  web.run(10, 11);
  expect(await web.incidents()).toMatchObject([{ started: iso(5), ended: iso(8), evidence: [{ lines: ['killed'] }] }]);
});

test('each series has its own incident, with its worst status and its own events', async () => {
  const web = site();
  const disk = (mount: string, status: 'warn' | 'crit') => ({
    name: 'used',
    labels: { mount },
    status,
    message: `${mount} ${status}`,
  });
  web.run(0, 1, { status: 'warn', findings: [disk('/', 'warn'), disk('/var', 'warn')] });
  web.run(1, 2, { status: 'crit', findings: [disk('/', 'crit')], omitted_findings: 1 });
  web.run(2, 3, { status: 'warn', findings: [disk('/', 'warn')] });
  web.run(3, 4, { repair: { job: 'CLEAN', message: 'CLEAN helped' } });
  const found = (await web.incidents()).map(({ message, ended, events }) => [
    message,
    ended,
    events.map(({ kind }) => kind).join(),
  ]);
  expect(found.sort()).toEqual([
    ['/ crit', iso(3), 'opened,status,status,resolved,repair'],
    ['/var warn', iso(2), 'opened,resolved'],
  ]);
});

test('removing a probe ends its incident, and is no recovery', async () => {
  const web = site();
  web.run(0, 2, CRIT);
  web.reload(2, { probes: [] });
  expect(await web.incidents()).toMatchObject([{ ended: iso(2), events: [{ kind: 'opened' }, { kind: 'removed' }] }]);
});

test('maintenance is neither up nor down, and stays after its window is deleted', async () => {
  const web = site('1m', { maintenance: [{ schedule: { cron: '10 * * * *', timezone: 'UTC' }, forMs: 10 * MINUTE }] });
  web.run(0, 15);
  web.run(15, 25, CRIT);
  web.reload(25, { maintenance: [] });
  web.run(25, 120);
  expect(await web.availability(120)).toMatchObject({
    maintenance_seconds: 600,
    down_seconds: 300,
    up_seconds: 105 * 60,
  });
});

test('retention drops ended incidents, and keeps an open one with its events', async () => {
  const web = site();
  web.run(0, 1, CRIT);
  web.run(1, 2);
  web.run(2, 3, CRIT);
  web.store.commit();
  const after = (days: number) => {
    web.store.transact((db) => dropOldIncidents(db, KEEP, START + days * DAY));
    return web.incidents();
  };
  expect(await after(399)).toHaveLength(2);
  expect(await after(401)).toMatchObject([{ started: iso(2), events: [{ kind: 'opened' }] }]);
});

test('a routine ok result stages nothing', () => {
  const web = site();
  web.run(0, 1);
  web.store.commit();
  web.run(1, 100);
  expect(web.store.state.hasChanges).toBe(false);
});

test('an incident has no acknowledgement that was withdrawn, and no cause that came after its page', async () => {
  const web = site();
  web.run(0, 5, CRIT);
  const alert = { host: 'web1', probe: 'SITE', status: 'crit', message: 'refused', since: iso(0) };
  const events = [
    { kind: 'delivered', channel: 'pager', notification: { kind: 'change', changes: [alert] } },
    { ...alert, kind: 'acknowledged', acknowledgement: { by: 'ada', time: iso(1) } },
    { ...alert, kind: 'unacknowledged', alerts: [alert] },
    { ...alert, kind: 'cause', cause: { host: 'web1', probe: 'WEB' } },
  ];
  for (const [minute, event] of events.entries()) web.store.stage(...incidentStatements(event, at(minute)));
  const [incident] = await web.incidents();
  expect(incident.events.map(({ kind }) => kind).join(' ')).toBe('opened notified acknowledged unacknowledged cause');
  expect([incident.acknowledged_by, incident.cause]).toEqual([undefined, undefined]);
});
