import type { Command } from 'commander';
import { shorten } from '../../base/text/printable.ts';
import { formatDuration, SECOND } from '../../base/text/quantity.ts';
import { describeIncident } from '../../cortex/views/incidents.ts';
import type { Incident } from '../../model/api/types.ts';
import { seriesKey } from '../../model/result.ts';
import { localTime } from '../../model/schedule/zone.ts';
import { readIncidents } from '../../store/incidents/queries.ts';
import { withExamples } from '../help.ts';
import { type Cell, printLine, printList, printNote, statusCell } from '../output.ts';
import { openRecords, type RecordFlags } from '../records.ts';

const NEWEST_ROWS = 100;
/** A script's whole output would push the notes after it out of sight. `--json` has all of it. */
const MESSAGE_CELL_LENGTH = 200;

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent incidents': `the newest ${NEWEST_ROWS}`,
    'probe-agent incidents SITE --since 12h --json': 'with their events and evidence',
  })
    .argument('[probe...]', 'without any, all')
    .option('--since <when>', 'those that were open at or after this time, or this long ago, such as 12h')
    .option('--until <when>', 'those that began by this time, or this long ago')
    .option('--json', 'print each incident as a line of JSON')
    .action(show);
}

async function show(written: string[], flags: RecordFlags): Promise<void> {
  const { sql, only, probes, timezone, now, span } = await openRecords(flags, written);
  const limit = span.since === undefined ? NEWEST_ROWS : Infinity;
  const incidents: Incident[] = [];
  for await (const record of readIncidents(sql, { host: only, probes, ...span })) {
    if (incidents.length === limit) {
      printNote(`These are the newest ${NEWEST_ROWS} incidents; --since shows more.`);
      break;
    }
    incidents.push(await describeIncident(sql, record, now));
  }
  if (incidents.length === 0 && !flags.json) return printLine('No incidents are recorded for that time.');
  const header = ['STARTED', 'LASTED', 'HOST', 'PROBE', 'STATUS', 'MESSAGE'];
  printList(incidents.reverse(), flags.json, header, (incident) => row(incident, timezone));
}

function row(incident: Incident, timezone: string | undefined): Cell[] {
  const { started, ended, host, probe, status, message, cause, acknowledged_by: by, events } = incident;
  const lasted = formatDuration(Math.max(1, Math.round(incident.duration_seconds)) * SECOND);
  const notes = [
    cause && `caused by ${cause}`,
    by && `acknowledged by ${by}`,
    events.some(({ kind }) => kind === 'removed') && 'no longer watched',
  ].filter(Boolean);
  return [
    localTime(Date.parse(started), timezone),
    ended === undefined ? { text: `${lasted}, open`, colour: 'yellow' } : lasted,
    host,
    `${probe} ${seriesKey(incident)}`.trim(),
    statusCell(status),
    shorten(message, MESSAGE_CELL_LENGTH) + (notes.length === 0 ? '' : ` (${notes.join('; ')})`),
  ];
}
