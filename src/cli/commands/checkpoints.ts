import type { Command } from 'commander';
import { EXIT, UserError } from '../../base/errors.ts';
import type { Assignment } from '../../model/assignments.ts';
import { earlierSpan, withEarlierPeriods } from '../../model/schedule/earlier-periods.ts';
import { parseTime } from '../../model/schedule/parse-time.ts';
import { type DayFacts, dayFacts, isOwedNow, wasOwedAt } from '../../model/schedule/period-days.ts';
import type { PeriodLog } from '../../model/schedule/periods.ts';
import { dayBounds, localDay, localTime } from '../../model/schedule/zone.ts';
import { currentPeriodLog, periodLogs } from '../../store/periods.ts';
import { readHistory } from '../../store/probe-state.ts';
import { type Checkpoint, Store, type StoreReader } from '../../store/store.ts';
import { type CommonFlags, readerContext } from '../context.ts';
import { withExamples } from '../help.ts';
import { type HostProbe, hostConfig } from '../host-config.ts';
import { type Cell, printJson, printLine, printTable } from '../output.ts';
import { selectedAssignments, selectedRemote } from '../selected-host.ts';

interface Flags extends CommonFlags {
  date?: string;
  json?: boolean;
}

interface Line extends DayFacts {
  host: string;
  probe: string;
  date: string;
  /** Successes that day. */
  count: number;
  first?: string;
  last?: string;
  owed: boolean;
}

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent checkpoints': 'today',
    'probe-agent checkpoints --date yesterday --json': 'one line for each probe',
  })
    .option('--date <day>', 'YYYY-MM-DD, today or yesterday')
    .option('--json', 'print each probe as a line of JSON')
    .action(checkpoints);
}

async function checkpoints(flags: Flags): Promise<void> {
  const context = await readerContext(flags, { withRecords: true });
  const config = await hostConfig(context);
  const now = Date.now();
  const date = parseDay(flags.date ?? 'today', now, config.timezone);
  const host = selectedRemote(context, config) ?? config.host;
  const lines = linesFor(Store.read(context.folders.state), host, selectedAssignments(context, config), date, now);
  if (flags.json) {
    for (const line of lines) printJson(line);
    return;
  }
  const clock = (time?: string): string => (time ? localTime(Date.parse(time), config.timezone).slice(11) : '-');
  const hasOthers = lines.some((line) => line.host !== host);
  printLine(`Checkpoints of ${host} on ${date}\n`);
  printTable(
    ['PROBE', ...(hasOthers ? ['HOST'] : []), 'SUCCESSES', 'FIRST', 'LAST', 'STATE'],
    lines.map((line) => [
      line.probe,
      ...(hasOthers ? [line.host] : []),
      { text: `${line.count}`, right: true },
      clock(line.first),
      clock(line.last),
      state(line),
    ]),
  );
}

function state({ state, owed, late, status }: Line): Cell {
  if (state === 'missed') return { text: 'missed', colour: 'red' };
  if (state !== 'done') return owed ? { text: 'owed', colour: 'yellow' } : { text: '' };
  const isOk = (status ?? 'ok') === 'ok';
  const text = `${late ? 'done late' : 'done'}${isOk ? '' : `, ${status}`}`;
  return { text, colour: status === 'crit' ? 'red' : late || !isOk ? 'yellow' : 'green' };
}

function parseDay(text: string, now: number, timezone: string | undefined): string {
  const today = localDay(now, timezone);
  if (text === 'today') return today;
  if (text === 'yesterday') return localDay(dayBounds(today, timezone)[0] - 1, timezone);
  if (/^\d{4}-\d\d-\d\d$/.test(text) && parseTime(text, timezone) !== undefined) return text;
  throw new UserError(`--date takes a day as YYYY-MM-DD, today or yesterday, not "${text}"`, EXIT.usage);
}

function linesFor(
  store: StoreReader,
  own: string,
  assignments: Assignment<HostProbe>[],
  date: string,
  now: number,
): Line[] {
  const lines: Line[] = [];
  for (const host of new Set([own, ...assignments.map((each) => each.host)])) {
    const checkpoints = new Map(store.checkpoints(host, date).map((checkpoint) => [checkpoint.probe, checkpoint]));
    const timings = new Map(
      assignments.filter((each) => each.host === host).map(({ probe }) => [probe.name, probe.timing]),
    );
    const logs = periodLogs(store.state).list(`${host}/`);
    const recorded = new Map(logs.map(([key, log]) => [key.slice(host.length + 1), log]));
    // A probe that has left the kit keeps its past.
    for (const probe of new Set([...checkpoints.keys(), ...timings.keys(), ...recorded.keys()])) {
      const timing = timings.get(probe);
      const history = readHistory(store, host, probe, now);
      const log = timing ? currentPeriodLog(store, { host, probe, timing }, history, now) : recorded.get(probe);
      const span = log && earlierSpan(log, date);
      if (log && span)
        log.periods = withEarlierPeriods(log, [...store.results(host, probe, span)], history.firstSeen, now);
      const line = { host, probe, date, ...dayOf(log, checkpoints.get(probe), date, now) };
      if (line.count > 0 || line.owed || line.state !== 'none') lines.push(line);
    }
  }
  // A space sorts before any letter of a name.
  return lines.sort((a, b) => (`${a.probe} ${a.host}` < `${b.probe} ${b.host}` ? -1 : 1));
}

function dayOf(
  log: PeriodLog | undefined,
  checkpoint: Checkpoint | undefined,
  date: string,
  now: number,
): Omit<Line, 'host' | 'probe' | 'date'> {
  const periods = log?.periods ?? [];
  const [start, end] = dayBounds(date, log?.timing?.timezone);
  return {
    count: checkpoint?.count ?? 0,
    first: checkpoint && new Date(checkpoint.first).toISOString(),
    last: checkpoint && new Date(checkpoint.last).toISOString(),
    owed: now >= start && (now < end ? isOwedNow(periods, now) : wasOwedAt(periods, end - 1)),
    ...dayFacts(periods, date, checkpoint?.first, now),
  };
}
