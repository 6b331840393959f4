import type { Command } from 'commander';
import { EXIT, UserError } from '../../base/errors.ts';
import type { Assignment } from '../../model/assignments.ts';
import { needsCatchUp, periodAt } from '../../model/schedule/due.ts';
import { parseTime } from '../../model/schedule/parse-time.ts';
import { dayBounds, localDay, localTime } from '../../model/schedule/zone.ts';
import { readHistory } from '../../store/probe-state.ts';
import { Store, type StoreReader } from '../../store/store.ts';
import { type CommonFlags, serviceContext } from '../context.ts';
import { withExamples } from '../help.ts';
import { type HostProbe, hostConfig } from '../host-config.ts';
import { type Cell, printJson, printLine, printTable } from '../output.ts';
import { selectedAssignments, selectedRemote } from '../selected-host.ts';

interface Flags extends CommonFlags {
  date?: string;
  json?: boolean;
}

interface Line {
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
  const context = await serviceContext(flags);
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

function state({ count, owed }: Line): Cell {
  return owed ? { text: 'owed', colour: 'yellow' } : { text: count > 0 ? 'done' : '', colour: 'green' };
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
  // A space sorts before any letter of a name, so these keys order the lines by probe and then by host.
  const lines = new Map<string, Line>();
  for (const host of new Set([own, ...assignments.map((each) => each.host)])) {
    for (const { probe, count, first, last } of store.checkpoints(host, date)) {
      const times = { first: new Date(first).toISOString(), last: new Date(last).toISOString() };
      lines.set(`${probe} ${host}`, { host, probe, date, count, ...times, owed: false });
    }
  }
  for (const { probe, host } of assignments) {
    const key = `${probe.name} ${host}`;
    const line = lines.get(key) ?? { host, probe: probe.name, date, count: 0, owed: false };
    line.owed = wasOwed(store, host, probe, date, now);
    if (line.owed) lines.set(key, line);
  }
  return [...lines].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, line]) => line);
}

/** Whether the probe is owed now or, for a day that is over, was still owed when that day ended. */
function wasOwed(store: StoreReader, host: string, { name, timing }: HostProbe, date: string, now: number): boolean {
  const history = readHistory(store, host, name);
  const [start, end] = dayBounds(date, timing.timezone);
  if (now < end) return now >= start && needsCatchUp(timing, history, now);
  if ((history.firstSeen ?? now) >= end) return false;
  const [periodStart] = periodAt(timing, end - 1) ?? [end];
  let lastSuccess: number | undefined;
  for (let time = end - 1; time >= periodStart && lastSuccess === undefined; ) {
    const day = localDay(time, timing.timezone);
    lastSuccess = store.checkpoints(host, day).find(({ probe }) => probe === name)?.last;
    time = dayBounds(day, timing.timezone)[0] - 1;
  }
  return needsCatchUp(timing, { firstSeen: history.firstSeen, failures: 0, lastSuccess }, end - 1);
}
