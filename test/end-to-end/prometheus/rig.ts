import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import type { Engine } from '../../support/engines.ts';

const DASHBOARD = JSON.parse(readFileSync('contrib/grafana/dashboard.json', 'utf8'));
const EVERYDAY = ['CPU', 'LOAD', 'MEMORY', 'DISK_SPACE', 'DISK_IO', 'NETWORK', 'PROCESS_COUNT', 'UPTIME'];

/** The built-ins that the dashboard charts, at a test's pace. */
export const CHARTED = Object.fromEntries(EVERYDAY.map((name) => [name, { every: '1s' }]));

/** A host's status and the ends of its series may take up to a minute to be sent. */
export const eventually = (look: () => unknown) => expect.poll(look, { timeout: 80_000, interval: 200 });

export async function forThisTest(starting: Promise<Engine>) {
  const engine = await starting;
  onTestFinished(engine.stop);
  return engine;
}

export function promtool(args: string[], input?: string) {
  const { status, stdout, stderr } = spawnSync('promtool', args, { input, encoding: 'utf8' });
  return { status, said: (stdout + stderr).trim() };
}

export async function valuesOf(engine: Engine, promql: string) {
  return (await engine.query(promql)).map(({ value }) => Number(value[1]));
}

/** The samples of one series as they are stored, as pairs of epoch milliseconds and value. */
export async function samplesOf(engine: Engine, selector: string) {
  const [found] = await engine.query(`${selector}[1d]`);
  return (found?.values ?? []).map(([seconds, value]) => [Math.round(seconds * 1000), Number(value)]);
}

/** The dashboard's queries that find nothing, with "All" as the host. */
export async function emptyQueries(engine: Engine) {
  const { allValue, query } = DASHBOARD.templating.list.find(({ name }) => name === 'host');
  const [, hostsFrom] = /^label_values\((\w+), host\)$/.exec(query);
  const panels = DASHBOARD.panels.flatMap(({ targets }) => targets.map(({ expr }) => expr));
  const empty = [];
  for (const promql of [hostsFrom, ...panels]) {
    if ((await engine.query(promql.replaceAll('$host', allValue))).length === 0) empty.push(promql);
  }
  return empty;
}
