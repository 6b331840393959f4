// A real cortex with 200 hosts that speak the agents' protocol from this process, so that they can have any past.
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { beforeAll, expect } from 'vitest';
import { type Site, USER } from '../../../scripts/demo/site.ts';
import { DAY, HOUR, MINUTE } from '../../../src/base/text/quantity.ts';
import { digest } from '../../../src/model/agent-protocol.ts';
import { dayBounds, localDay } from '../../../src/model/schedule/zone.ts';
import { newRunId } from '../../../src/probes/runner/run-id.ts';
import { joinAs, post, probeNamed, TIMING } from '../../cortex/intake/rig.ts';
import { sharedCortex } from './fleet.ts';

export const START = Date.now();
/** A zone in which it is about noon, so that no day ends during the tests. */
const HOURS_AHEAD = 12 - new Date(START).getUTCHours();
export const ZONE = `Etc/GMT${HOURS_AHEAD > 0 ? '-' : '+'}${Math.abs(HOURS_AHEAD)}`;
export const dayAgo = (days: number) => localDay(START - days * DAY, ZONE);
/** Three in the morning on the hosts' clock. */
export const nightAgo = (days: number) => dayBounds(dayAgo(days), ZONE)[0] + 3 * HOUR;

const numbered = (prefix: string, count: number) =>
  Array.from({ length: count }, (_, index) => `${prefix}-${String(index + 1).padStart(3, '0')}`);
export const HOSTS = [...numbered('db', 40), ...numbered('mail', 40), ...numbered('web', 120)];

/** Its last result of CPU is two hours old. */
export const STALE_HOST = 'mail-030';

const above = (limit: number) => [{ sample: 'used_percent', labels: [], operator: '>=', limit, written: `${limit}` }];
const daily = { timing: { ...TIMING, every: 'day', timezone: ZONE } };
const PROBES = [
  probeNamed('DISK', { warn: above(80), crit: above(90) }),
  probeNamed('CPU'),
  probeNamed('BACKUP', daily),
  probeNamed('INVENTORY', daily),
];

const DUMP = probeNamed('DUMP', { timing: { ...TIMING, job: true, untimed: 'request' } });
/** Only mail-001 has a job, which has failed. */
const probesOf = (host: string) => (host === 'mail-001' ? [...PROBES, DUMP] : PROBES);

export const used = (mount: string, value: number) => ({ name: 'used_percent', value, unit: '%', labels: { mount } });

export function resultOf(host: string, probe: string, time: number, more = {}) {
  const facts = { outcome: 'success', status: 'ok', message: 'fine', attempts: 1, duration_ms: 12 };
  return { time: new Date(time).toISOString(), host, probe, run_id: newRunId(time), ...facts, ...more };
}

const failure = (message: string) => ({
  ...{ outcome: 'failure', status: 'unknown', message },
  error: { kind: 'exit', message, exit_code: 1, stderr: message },
});

/** db-001 fills /var, and had /old until 3 hours ago. db-002 has twelve mounts, of which the last grows. */
function diskAt(host: string, age: number) {
  const mounts = {
    'db-001': [used('/', 30), used('/var', 94 - age / HOUR / 2), ...(age >= 3 * HOUR ? [used('/old', 77)] : [])],
    'db-002': [...numbered('/srv/volume', 11).map((mount) => used(mount, 20)), used('/srv/zz', 70 - age / HOUR)],
  };
  const samples = mounts[host] ?? [used('/', host.endsWith('7') ? 85 : 30)];
  const findings = samples
    .filter(({ value }) => value >= 80)
    .map(({ name, labels, value }) => ({
      name,
      labels,
      status: value >= 90 ? 'crit' : 'warn',
      message: `${labels.mount} is ${Math.round(value)}% full`,
    }));
  const hours = { 'db-001': [['/var', 12]], 'db-002': [['/srv/zz', 30]] }[host] ?? [];
  const forecasts = hours.map(([mount, value]) => ({ name: 'hours_until_full', value, unit: 'h', labels: { mount } }));
  const found = findings[0] && { findings, status: findings[0].status, message: findings[0].message };
  return resultOf(host, 'DISK', START - age, { samples: [...samples, ...forecasts], ...found });
}

/** web-120 missed the day before yesterday with no run, and has failed since. mail-001 finds a fault. mail-002 is 0.0.9. */
function* pastOf(host: string, index: number) {
  for (const days of [4, 3, 2, 1, 0]) {
    const night = nightAgo(days);
    const found = host === 'mail-001' ? { status: 'crit', message: 'CRITICAL: the archive is damaged' } : {};
    if (host !== 'web-120' || days > 2) yield resultOf(host, 'BACKUP', night, found);
    else if (days < 2) yield resultOf(host, 'BACKUP', night, failure(`no space left, ${days} days ago`));
    const os = { description: index % 10 === 0 ? 'Debian 11' : index % 10 === 1 ? 'Ubuntu 24.04' : 'Debian 12' };
    const report = {
      os,
      kernel: { release: '6.12.9' },
      cpu: { model: 'Xeon E-2336', threads: 12 },
      memory: { total_gib: 4 + index },
    };
    yield resultOf(host, 'INVENTORY', night, { report });
  }
  if (host === 'mail-001')
    yield resultOf(host, 'DUMP', START - HOUR, {
      ...failure(`cannot write /srv/${'long'.repeat(30)}`),
      status: 'crit',
      job: true,
    });
  const minutes = { 'db-001': 26 * 60, 'db-002': 6 * 60 }[host] ?? 1;
  for (let minute = minutes; minute >= 0; minute--) yield diskAt(host, minute * MINUTE);
  yield resultOf(host, 'CPU', host === STALE_HOST ? START - 2 * HOUR : START, {
    samples: [{ name: 'busy_percent', value: index % 60, unit: '%' }],
  });
}

export type SimulatedHost = Awaited<ReturnType<typeof joinHost>>;

async function joinHost(site: Site, host: string) {
  const credential = `credential of ${host}`;
  await joinAs(site.url, host, credential, readFileSync(`${site.dir}/join.token`, 'utf8'));
  const isOld = host === 'mail-002';
  const manifest = {
    version: isOld ? '0.0.9' : '0.1.0',
    kit: digest(`${isOld}`).slice(0, 12),
    groups: [host.split('-')[0]],
    probes: probesOf(host),
  };
  const opened = await post(
    site.url,
    'session',
    { store: 'ab', now: Date.now(), manifestId: digest(host), manifest },
    credential,
  );
  let position = 0;
  return {
    /** With no `standings`, the results are a backlog. */
    async send(results: object[], standings: object[] = []) {
      const head = {
        session: opened.session,
        after: position,
        through: position + results.length,
        standings,
        troubles: [],
      };
      position = head.through;
      const body = gzipSync([head, ...results].map((line) => JSON.stringify(line)).join('\n'));
      expect(await post(site.url, 'results', body, credential)).toEqual({ status: 200, refusals: [] });
    },
  };
}

/** The agent's record of the last five days. */
function periodsOf(runs: ReturnType<typeof resultOf>[]) {
  const periods = [4, 3, 2, 1, 0].map((days) => {
    const [start, end] = dayBounds(dayAgo(days), ZONE);
    const run = runs.find(({ time }) => Date.parse(time) === nightAgo(days));
    const ending =
      run?.outcome === 'success'
        ? { state: 'done', success: nightAgo(days) }
        : { state: days === 0 ? 'open' : 'missed' };
    return { start, end, due: start, day: dayAgo(days), status: run?.status, ...ending };
  });
  return { created: periods[0].start, since: periods[0].start, periods };
}

async function sendPast(agent: SimulatedHost, host: string) {
  const results = [...pastOf(host, HOSTS.indexOf(host))];
  const standings = probesOf(host).map(({ name: probe }) => {
    const own = results.filter((result) => result.probe === probe);
    const last = (outcome: string) =>
      Date.parse(own.findLast((one) => one.outcome === outcome)?.time ?? '') || undefined;
    const history = {
      firstSeen: nightAgo(4) - 3 * HOUR,
      lastSuccess: last('success'),
      lastFailure: last('failure'),
      failures: 0,
    };
    return { host, probe, history, result: own.at(-1), periods: probe === 'BACKUP' ? periodsOf(own) : undefined };
  });
  for (let at = 0; at < results.length; at += 1000)
    await agent.send(results.slice(at, at + 1000), at === 0 ? standings : []);
}

export function sharedLargeFleet() {
  const cortex = sharedCortex(() => 'silent_after: 1h\n');
  const agents = new Map<string, SimulatedHost>();
  let headers = {};
  beforeAll(async () => {
    const waiting = [...HOSTS];
    const work = async () => {
      for (let host = waiting.shift(); host !== undefined; host = waiting.shift()) {
        agents.set(host, await joinHost(cortex.site, host));
        await sendPast(agents.get(host), host);
      }
    };
    await Promise.all(Array.from({ length: 20 }, work));
    const login = await request('POST', '/session', { user: USER, password: cortex.site.password });
    const cookie = login.headers.getSetCookie().map((line) => line.split(';')[0]);
    headers = { cookie: cookie.join('; '), 'x-csrf-token': (await login.json()).csrf_token };
  });
  const request = (method: string, path: string, body?: object) =>
    fetch(`${cortex.site.url}/api/v1${path}`, {
      method,
      headers: { ...headers, ...(body && { 'content-type': 'application/json' }) },
      body: JSON.stringify(body),
    });
  /** Calls the API as the admin. */
  const api = async (method: string, path: string, body?: object) => (await request(method, path, body)).json();
  return { cortex, agents, api };
}

export type LargeFleet = ReturnType<typeof sharedLargeFleet>;
