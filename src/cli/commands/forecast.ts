import type { Command } from 'commander';
import { EXIT, UserError } from '../../base/errors.ts';
import { printable, shorten } from '../../base/text/printable.ts';
import { formatDuration, formatValue, HOUR, parseSize, SECOND } from '../../base/text/quantity.ts';
import { probeName } from '../../model/probe-name.ts';
import { localTime } from '../../model/schedule/zone.ts';
import { type Forecast, REASONS } from '../../probes/forecast/forecast.ts';
import { type ChosenLimit, givenLimit, ownLimit } from '../../probes/forecast/limit.ts';
import { hoursLeft, shownForecast } from '../../probes/forecast/recorded.ts';
import { subject } from '../../probes/runner/summary.ts';
import { Store, type StoredSeries } from '../../store/store.ts';
import { type CommonFlags, readerContext } from '../context.ts';
import { fullHistory } from '../full-history.ts';
import { withExamples } from '../help.ts';
import { type HostConfig, hostConfig } from '../host-config.ts';
import { printJson, printLine, printTable } from '../output.ts';
import { selectedHost } from '../selected-host.ts';
import { selectedProbe } from '../selected-probe.ts';

interface Flags extends CommonFlags {
  limit?: string;
  sample?: string;
  json?: boolean;
}

interface Row {
  series: StoredSeries;
  limit?: ChosenLimit;
  found?: Forecast;
  /** The time from which hours count. */
  start: number;
}

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent forecast DISK_SPACE': 'when each disk will be full',
    'probe-agent forecast DISK_SPACE --sample available_bytes --limit 5GiB': 'when 5 GiB will be left',
    'probe-agent forecast QUEUE --limit 10000 --json': 'for a program',
  })
    .argument('<probe>', 'its name, in any letter case')
    .option('--limit <number>', "the value to reach; by default 100 for a percentage, else the probe's crit or warn")
    .option('--sample <name>', 'only the series of this sample')
    .option('--json', 'print each series as a line of JSON')
    .action(run);
}

async function run(written: string, flags: Flags): Promise<void> {
  const given = flags.limit === undefined ? undefined : parseLimit(flags.limit);
  const context = await readerContext(flags, { withResults: true });
  const config = await hostConfig(context);
  const store = Store.read(context.folders.state);
  const host = selectedHost(context, config, store, probeName(written) ?? written);
  const name = selectedProbe(written, host, config, store);
  const probe = config.probes.find((one) => one.name === name);

  const whole = await fullHistory(context, { store, host, probe: name, timing: probe?.timing });
  const latest = store.latest(host).find((result) => result.probe === name);
  const now = Date.now();
  const rows = pick(await whole.series(), flags.sample, name).map((series): Row => {
    const own = ownLimit(series, name, probe);
    const limit = given === undefined ? own : givenLimit(given, series.values[0] ?? given, own);
    // History that was only imported may have ended years ago, and nothing continues it.
    const start = latest === undefined ? (series.times.at(-1) ?? now) : now;
    return { series, limit, start, found: limit && shownForecast(series, limit, latest) };
  });
  if (flags.json) for (const row of rows) printJson(toJson(row));
  else if (rows.length === 0) printLine(printable(`${name} on ${host} has no samples stored.`));
  else printRows(rows, config);
}

function parseLimit(text: string): number {
  const number = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?%?$/i.test(text) ? Number.parseFloat(text) : parseSize(text);
  if (number !== undefined && Number.isFinite(number)) return number;
  throw new UserError(`--limit takes a number such as 90, or a size such as 5GiB, not "${text}"`, EXIT.usage);
}

function pick(all: StoredSeries[], sample: string | undefined, probe: string): StoredSeries[] {
  // hours_until_full is itself a forecast.
  if (sample === undefined) return all.filter(({ name }) => name !== 'hours_until_full');
  const picked = all.filter(({ name }) => name === sample);
  if (picked.length > 0 || all.length === 0) return picked;
  const names = shorten([...new Set(all.map(({ name }) => name))].join(', '), 400);
  throw new UserError(`${probe} has no sample "${sample}". It has: ${names}.`, EXIT.usage);
}

function left({ series, start }: Row, hours: number): number {
  return hoursLeft(hours, series.times.at(-1) ?? start, start);
}

function limitTime({ series }: Row, hours: number): number {
  return (series.times.at(-1) ?? 0) + Math.round(hours * HOUR);
}

function toJson(row: Row): object {
  const { series, limit, found, start } = row;
  const tidy = (value: number): number => Number(value.toPrecision(5));
  const shown = (hours: number | undefined): number | undefined => hours && tidy(left(row, hours));
  return {
    name: series.name,
    labels: series.labels ?? {},
    hours_until_limit: shown(found?.hours) ?? null,
    ...(found?.kind === 'heading' && {
      earliest_hours: shown(found.earliest),
      latest_hours: shown(found.latest),
      reached_at: new Date(limitTime(row, found.hours)).toJSON(),
      counted_from: new Date(start).toISOString(),
      change_per_hour: tidy(found.trend.perHour),
    }),
    reason: found?.reason ?? 'no_limit',
    ...(limit && { limit: limit.value, limit_side: limit.side, limit_source: limit.source }),
    time: new Date(series.times.at(-1) ?? 0).toISOString(),
    value: series.values.at(-1),
    unit: series.unit,
  };
}

function printRows(rows: Row[], { timezone }: HostConfig): void {
  const cells = rows.flatMap((row) => {
    const { series, limit, found } = row;
    if (limit === undefined || found === undefined) return [];
    const duration = (hours: number): string => formatDuration(Math.round(left(row, hours) * 3600) * SECOND);
    const { earliest, latest } = found.kind === 'heading' ? found : {};
    return [
      [
        `${subject(series)} ${series.name}`.trim(),
        localTime(series.times.at(-1) ?? 0, timezone),
        formatValue(series.values.at(-1) ?? 0, series.unit),
        `${limit.side === 'above' ? '>=' : '<='} ${formatValue(limit.value, series.unit)} (${limit.source})`,
        found.hours === undefined ? '-' : duration(found.hours),
        earliest === undefined || latest === undefined ? '' : `${duration(earliest)} to ${duration(latest)}`,
        found.kind === 'heading' ? localTime(limitTime(row, found.hours), timezone) : '',
        REASONS[found.reason],
      ],
    ];
  });
  if (cells.length > 0)
    printTable(['SERIES', 'LAST SAMPLE', 'VALUE', 'LIMIT', 'REACHED IN', 'RANGE', 'REACHED AT', 'WHY'], cells);
  const unlimited = [...new Set(rows.filter(({ limit }) => limit === undefined).map(({ series }) => series.name))];
  if (unlimited.length === 0) return;
  printLine(printable(`No limit is known for ${shorten(unlimited.join(', '), 400)}: give one with --limit.`));
}
