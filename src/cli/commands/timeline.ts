import type { Command } from 'commander';
import { DAY } from '../../base/text/quantity.ts';
import { readTimeline, timelineEntry } from '../../cortex/views/incidents.ts';
import type { TimelineEntry } from '../../model/api/types.ts';
import { TIMELINE_KINDS } from '../../model/incident.ts';
import { localTime } from '../../model/schedule/zone.ts';
import { withExamples } from '../help.ts';
import { printLine, printList, statusCell } from '../output.ts';
import { openRecords, type RecordFlags } from '../records.ts';

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent timeline': 'the last 24 hours',
    'probe-agent timeline --since 7d --json': 'one line for each entry',
  })
    .option('--since <when>', 'from this time, or this long ago; 24h by default')
    .option('--until <when>', 'up to this time, or this long ago')
    .option('--json', 'print each entry as a line of JSON')
    .action(show);
}

async function show(flags: RecordFlags): Promise<void> {
  const { sql, only, timezone, now, span } = await openRecords(flags);
  const { until, since = (until ?? now) - DAY } = span;
  const entries: TimelineEntry[] = [];
  for await (const event of readTimeline(sql, TIMELINE_KINDS, { host: only, since, until }))
    entries.push(timelineEntry(event));
  if (entries.length === 0 && !flags.json) return printLine('Nothing is recorded for that time.');
  printList(entries.reverse(), flags.json, ['TIME', 'HOST', 'EVENT', 'PROBE', 'STATUS', 'MESSAGE'], (entry) => [
    localTime(Date.parse(entry.time), timezone),
    entry.host,
    entry.kind,
    entry.probe ?? '-',
    entry.status ? statusCell(entry.status) : '-',
    entry.message,
  ]);
}
