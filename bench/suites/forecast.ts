// Scores the forecast beside least-squares lines through the last six hours and the last 28 days.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { HOUR, SECOND } from '../../src/base/text/quantity.ts';
import { DiskFullForecaster } from '../../src/probes/forecast/disk-full.ts';
import { forecast } from '../../src/probes/forecast/forecast.ts';
import { fitLine } from '../../src/probes/forecast/line.ts';
import { HELD_OUT, KINDS, type Kind, type MadeUp, madeUp } from '../../test/probes/forecast/synthetic-series.ts';
import {
  CADENCES,
  METHODS as REPLAYED,
  replay,
  UNEVEN_KINDS,
  unevenSeries,
} from '../../test/probes/forecast/uneven-series.ts';
import type { Figure } from '../figure.ts';
import { byForm } from '../form.ts';
import { percentile } from '../percentile.ts';

const SERIES_PER_KIND = byForm({ short: 20, full: 100 });
const REPLAYED_KINDS = byForm({ short: UNEVEN_KINDS.slice(0, 1), full: UNEVEN_KINDS });
/** The line nearly always points somewhere, so only a forecast within this many hours counts as an alarm. */
const ALARM_HOURS = 30 * 24;

const METHODS: Record<string, (series: MadeUp) => number | undefined> = {
  forecast: (series) => forecast(series, { value: 100, side: 'above' }).hours,
  'six-hour line': ({ times, values }) => {
    const points = times.map((time, at) => ({ t: (time - (times.at(-1) ?? 0)) / HOUR, y: values[at] ?? 0 }));
    const { level, slope } = fitLine(points.filter(({ t }) => t >= -6));
    return slope > 0 ? (100 - level) / slope : undefined;
  },
};

/** Time is compressed: each round of writes stands for five minutes. It writes on until the kernel says ENOSPC. */
const FILLER = `
const fs = require('node:fs'), dir = process.argv[1], NOW = 4 * 288, all = {};
const write = (name, kib) => fs.appendFileSync(dir + '/' + name, Buffer.alloc(Math.round(kib * 1024)));
const remove = (name) => fs.rmSync(dir + '/' + name, { force: true });
const daily = (step) => (step % 288 === 100 ? remove('spool') : write('spool', 20));
const workloads = {
  steady: () => write('log', 8),
  runaway: (step) => write('log', step > NOW - 12 ? 300 : 2),
  'growth under a daily cycle': (step) => { write('log', 5); daily(step); },
  'after a cleanup': (step) => (step === NOW - 3 ? remove('log') : write('log', 12)),
  'level sawtooth': daily,
  'ended copy': (step) => step > NOW - 30 && step < NOW - 18 && write('copy', 900),
};
for (const [kind, work] of Object.entries(workloads)) {
  const series = (all[kind] = { times: [], values: [] });
  write('base', 6000);
  for (let step = 0; step < 6 * NOW && series.truth === undefined; step++) {
    try { work(step); } catch (error) { if (error.code !== 'ENOSPC') throw error; series.truth = (step - NOW) / 12; }
    if (step > NOW) continue;
    const { blocks, bfree } = fs.statfsSync(dir);
    series.times.push(step * 300000);
    series.values.push(100 * (1 - bfree / blocks));
  }
  fs.readdirSync(dir).forEach(remove);
}
console.log(JSON.stringify(all));`;

export async function run(): Promise<Figure[]> {
  const made = (Object.keys(KINDS) as Kind[]).flatMap((kind) => {
    const all = Array.from({ length: SERIES_PER_KIND }, (_, index) => madeUp(kind, index, HELD_OUT));
    return score(`made-up, ${kind}`, all, KINDS[kind]);
  });
  const real = Object.entries(fillTmpfs()).flatMap(([kind, series]) =>
    score(`tmpfs in compressed time, ${kind}`, [series], KINDS[kind as Kind]),
  );
  return [...made, ...real, ...REPLAYED_KINDS.flatMap(replayed), ...costs()];
}

/** A week ahead, on seeds that the tests do not use. */
function replayed(kind: (typeof UNEVEN_KINDS)[number]): Figure[] {
  return Object.entries(CADENCES).flatMap(([cadence, stepMs]): Figure[] => {
    const all = Array.from({ length: stepMs < HOUR ? 12 : 24 }, (_, index) => unevenSeries(kind, stepMs, 5000 + index));
    const { error, given, covered, width } = replay(all, REPLAYED.forecast);
    const line = Math.min(replay(all, REPLAYED['six-hour line']).error, replay(all, REPLAYED['28-day line']).error);
    const name = `${kind}, ${cadence} samples`;
    return [
      { name: `${name}: median error`, value: 100 * error, unit: '%', atMost: 100 * line },
      { name: `${name}: days without a forecast`, value: 100 * (1 - given), unit: '%', atMost: 5 },
      { name: `${name}: truth outside the range`, value: 100 * (1 - covered), unit: '%', atMost: 10 },
      { name: `${name}: latest / earliest`, value: width },
    ];
  });
}

function score(label: string, all: MadeUp[], tolerance: number | undefined): Figure[] {
  return Object.entries(METHODS).flatMap(([method, predict]): Figure[] => {
    const name = `${label}: ${method}`;
    const bound = (most: number): number | undefined => (method === 'forecast' ? most : undefined);
    const share = (what: string, count: number): Figure => ({
      name: `${name}, ${what}`,
      value: (100 * count) / all.length,
      unit: '%',
      atMost: bound(5),
    });
    const hours = all.map((series) => predict(series) ?? Infinity);
    if (tolerance === undefined) return [share('false alarms', hours.filter((one) => one < ALARM_HOURS).length)];
    const errors = hours.map((one, at) => (one === Infinity ? 1 : Math.abs(one / (all[at]?.truth ?? 0) - 1)));
    return [
      { name: `${name}, median error`, value: 100 * percentile(errors, 50), unit: '%', atMost: bound(100 * tolerance) },
      share(`misses (none, or off by over ${100 * tolerance}%)`, errors.filter((error) => error > tolerance).length),
    ];
  });
}

function fillTmpfs(): Record<string, MadeUp> {
  const dir = mkdtempSync(join(tmpdir(), 'probe-agent-bench-'));
  const script = 'mount -t tmpfs -o size=32m tmpfs "$1" && exec "$2" -e "$3" "$1"';
  try {
    const args = ['--map-root-user', '--mount', 'sh', '-c', script, 'sh', dir, process.execPath, FILLER];
    return JSON.parse(execFileSync('unshare', args, { encoding: 'utf8' }));
  } finally {
    rmdirSync(dir);
  }
}

function costs(): Figure[] {
  const week = madeUp('steady', 0, { ...HELD_OUT, minutes: [1], days: [7, 7] });
  const cpuMs = (count: number, work: (index: number) => unknown): number => {
    const start = process.cpuUsage();
    for (let index = 0; index < count; index++) work(index);
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1000 / count;
  };
  const [end, level] = [week.times.at(-1) ?? 0, week.values.at(-1) ?? 0];
  const filling = new DiskFullForecaster(
    () => week,
    () => performance.now(),
  );
  const runAt = (second: number): void => {
    for (let mount = 0; mount < 200; mount++)
      filling.hoursUntilFull(`/${mount}`, end + second * SECOND, level + second / 36_000);
  };
  return [
    { name: 'one forecast from a week of minutes, CPU', value: cpuMs(50, () => METHODS.forecast?.(week)), unit: 'ms' },
    { name: 'hours_until_full of 200 filling mounts each second, CPU a run', value: cpuMs(3600, runAt), unit: 'ms' },
  ];
}
