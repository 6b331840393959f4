import { type Command, Option } from 'commander';
import { EXIT, UserError } from '../../base/errors.ts';
import { shorten } from '../../base/text/printable.ts';
import { formatDuration, SECOND } from '../../base/text/quantity.ts';
import { availabilityCsv, availabilityRow, gatherAvailability } from '../../cortex/views/availability.ts';
import type { AvailabilityRow } from '../../model/api/types.ts';
import { reportRange } from '../../model/availability.ts';
import { isInGroups } from '../../model/maintenance.ts';
import { localTime } from '../../model/schedule/zone.ts';
import { withExamples } from '../help.ts';
import { type Cell, printLine, printList } from '../output.ts';
import { openRecords, type RecordFlags } from '../records.ts';

interface Flags extends RecordFlags {
  month?: string;
  group?: string;
  csv?: boolean;
}

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent availability': 'this month so far',
    'probe-agent availability SITE --month 2026-11 --group web --csv': 'for a spreadsheet',
  })
    .argument('[probe...]', 'without any, all')
    .option('--month <month>', 'as YYYY-MM; the current one by default')
    .option('--since <when>', 'from this time, or this long ago, such as 7d')
    .option('--until <when>', 'with --since: up to this time, or this long ago')
    .option('--group <name>', 'only the hosts of this group')
    .option('--json', 'print each probe as a line of JSON')
    .addOption(new Option('--csv', 'print CSV').conflicts('json'))
    .action(show);
}

async function show(written: string[], flags: Flags): Promise<void> {
  const records = await openRecords(flags, written);
  const { probes, timezone, now, span } = records;
  const { month, group } = flags;
  const chosen = reportRange({ month, ...span }, timezone, now);
  if (typeof chosen === 'string') throw new UserError(chosen, EXIT.usage);
  const hosts = records.hosts.filter(({ groups }) => group === undefined || isInGroups([group.toLowerCase()], groups));
  if (group !== undefined && hosts.length === 0)
    throw new UserError(`No host is in the group ${shorten(group, 100)}`, EXIT.usage);
  const { range } = chosen;
  const rows = (await gatherAvailability(records, { hosts, probes, range, now })).map((each) =>
    availabilityRow(each, range),
  );
  if (flags.csv) return printLine(availabilityCsv(rows).join('\n'));
  if (!flags.json)
    printLine(`Availability from ${localTime(range[0], timezone)} to ${localTime(range[1], timezone)}\n`);
  printList(rows, flags.json, ['HOST', 'PROBE', 'AVAILABLE', 'UP', 'DOWN', 'UNKNOWN', 'MAINTENANCE', 'INCIDENTS'], row);
}

function row(totals: AvailabilityRow): Cell[] {
  const { host, probe, available_percent: percent, incidents } = totals;
  const times = [totals.up_seconds, totals.down_seconds, totals.unknown_seconds, totals.maintenance_seconds];
  const texts = times.map((seconds) =>
    seconds === 0 ? '-' : formatDuration(Math.max(1, Math.round(seconds)) * SECOND),
  );
  const share = percent === undefined ? 'not measured' : `${percent.toFixed(3)}%`;
  return [host, probe, ...[share, ...texts, `${incidents}`].map((text) => ({ text, right: true }))];
}
