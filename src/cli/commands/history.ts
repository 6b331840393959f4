import { type Command, Option } from 'commander';
import { CHART_HEADER, chartRows } from '../../admin/history/chart.ts';
import { CSV_HEADER, csvRows } from '../../admin/history/export.ts';
import { printable, printableJson, printableLines, shorten } from '../../base/text/printable.ts';
import { DAY, HOUR } from '../../base/text/quantity.ts';
import { probeName } from '../../model/probe-name.ts';
import type { Result } from '../../model/result.ts';
import { localTime } from '../../model/schedule/zone.ts';
import { type Span, Store, type StoredSeries } from '../../store/store.ts';
import { type CommonFlags, readerContext } from '../context.ts';
import { fullHistory } from '../full-history.ts';
import { withExamples } from '../help.ts';
import { hostConfig } from '../host-config.ts';
import { type Cell, outcomeCell, printLine, printTable, statusCell } from '../output.ts';
import { selectedHost } from '../selected-host.ts';
import { selectedProbe } from '../selected-probe.ts';
import { type SpanFlags, selectedSpan } from '../selected-span.ts';

const NEWEST_ROWS = 60;
const ROWS_PER_TABLE = 10_000;
const MESSAGE_WIDTH = 160;
const MAX_CHARTS = 20;

interface Flags extends CommonFlags, SpanFlags {
  json?: boolean;
  csv?: boolean;
}

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent history CPU': `the newest ${NEWEST_ROWS} results, with a chart`,
    'probe-agent history DISK_SPACE --since 2h --json': 'whole results',
    'probe-agent history LOAD --since 2026-03-01 --csv > load.csv': 'for a spreadsheet, or for import',
  })
    .argument('<probe>', 'its name, in any letter case')
    .option('--since <when>', 'from this time, or this long ago, such as 2h')
    .option('--until <when>', 'up to this time, or this long ago')
    .option('--json', 'print each result as a line of JSON')
    .addOption(new Option('--csv', 'print each sample as a row of CSV').conflicts('json'))
    .action(history);
}

async function history(written: string, flags: Flags): Promise<void> {
  const context = await readerContext(flags, { withResults: true });
  const config = await hostConfig(context);
  const now = Date.now();
  const span = selectedSpan(flags, now, config.timezone);
  const store = Store.read(context.folders.state);
  const host = selectedHost(context, config, store, probeName(written) ?? written);
  const probe = selectedProbe(written, host, config, store);
  const read = (within: Span): Iterable<Result> => store.results(host, probe, within);
  const timing = config.probes.find(({ name }) => name === probe)?.timing;
  const whole = await fullHistory(context, { store, host, probe, timing });

  if (flags.json || flags.csv) {
    const show = process.stdout.isTTY ? printableLines : String;
    if (flags.csv) printLine(CSV_HEADER);
    for await (const some of whole.results(span)) {
      await (flags.json ? printAll(some, printableJson) : printAll(csvRows(some), show));
    }
    return;
  }

  const newest = span.since === undefined ? newestResults(read, span.until, now) : undefined;
  const shown = newest?.slice(-NEWEST_ROWS);
  if (!printResults(shown ?? read(span), config.timezone)) {
    const when = flags.since === undefined && flags.until === undefined ? 'stored' : 'in that time';
    return printLine(printable(`${probe} on ${host} has no results ${when}.`));
  }
  const since = shown?.[0] === undefined ? span.since : Date.parse(shown[0].time);
  if (process.stdout.isTTY) printCharts(await whole.series({ ...span, since }));
  if (newest?.length !== shown?.length) printLine(`\nThese are the newest ${NEWEST_ROWS} results; --since shows more.`);
}

/** More than `NEWEST_ROWS` if there are that many. It looks back in steps, so as not to unpack the whole history. */
function newestResults(read: (span: Span) => Iterable<Result>, until: number | undefined, now: number): Result[] {
  const newest: Result[] = [];
  for (const since of [...[2 * HOUR, 3 * DAY].map((back) => (until ?? now) - back), undefined]) {
    newest.length = 0;
    for (const result of read({ since, until })) if (newest.push(result) > NEWEST_ROWS + 1) newest.shift();
    if (newest.length > NEWEST_ROWS) break;
  }
  return newest;
}

/** Waits for each chunk to be written, so that a slow reader costs no memory and `head` ends the work. */
async function printAll<Item>(items: Iterable<Item>, show: (item: Item) => string): Promise<void> {
  let text = '';
  for (const item of items) {
    text += `${show(item)}\n`;
    if (text.length < 65_536) continue;
    await new Promise((resolve) => process.stdout.write(text, resolve));
    text = '';
  }
  process.stdout.write(text);
}

/** Returns whether there were any results. */
function printResults(results: Iterable<Result>, timezone?: string): boolean {
  const header = ['TIME', 'STATUS', 'OUTCOME', 'MESSAGE'];
  const rows: Cell[][] = [];
  for (const { time, status, outcome, message } of results) {
    if (rows.length === ROWS_PER_TABLE) printTable(header, rows.splice(0));
    const firstLine = shorten(message.split('\n', 1)[0] ?? '', MESSAGE_WIDTH);
    rows.push([localTime(Date.parse(time), timezone), statusCell(status), outcomeCell(outcome), firstLine]);
  }
  if (rows.length > 0) printTable(header, rows);
  return rows.length > 0;
}

function printCharts(series: StoredSeries[]): void {
  if (series.length === 0) return;
  printLine('');
  const width = Math.max(12, Math.min(60, (process.stdout.columns || 100) - 70));
  printTable(CHART_HEADER, chartRows(series.slice(0, MAX_CHARTS), width));
  if (series.length > MAX_CHARTS) printLine(`and ${series.length - MAX_CHARTS} more series`);
}
