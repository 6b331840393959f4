import { type Command, Option } from 'commander';
import { EXIT, UserError } from '../../base/errors.ts';
import { csvLine } from '../../base/text/csv.ts';
import { printable, shorten } from '../../base/text/printable.ts';
import { formatSize } from '../../base/text/quantity.ts';
import { localTime } from '../../model/schedule/zone.ts';
import { shortName } from '../../model/ssh-address.ts';
import { type Machine, machineOf } from '../../probes/machine.ts';
import { Store } from '../../store/store.ts';
import { type CommonFlags, readerContext } from '../context.ts';
import { withExamples } from '../help.ts';
import { type Cell, printJson, printLine, printNote, printTable } from '../output.ts';

interface Flags extends CommonFlags {
  json?: boolean;
  csv?: boolean;
}

const CSV_COLUMNS = [
  ...(['host', 'product', 'vendor', 'configuration', 'serial', 'processor', 'sockets', 'cores'] as const),
  ...(['memory_bytes', 'disks', 'disk_bytes', 'os', 'kernel', 'partial', 'probe', 'time', 'failure'] as const),
];
const CELL_WIDTH = 48;

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent inventory': 'this host, and each that it collects from',
    'probe-agent inventory --host db1 --json | jq .report': 'the whole report of one',
    'probe-agent inventory --state /var/lib/probe-cortex --csv > fleet.csv': "a cortex's hosts, for a spreadsheet",
  })
    .option('--json', 'print each host as a line of JSON, with its whole report')
    .addOption(new Option('--csv', 'print each host as a row of CSV').conflicts('json'))
    .action(inventory);
}

async function inventory(flags: Flags): Promise<void> {
  const { folders, host, namedState = folders.state } = await readerContext(flags);
  const store = Store.read(folders.state);
  const stored = store.hosts();
  const wanted = host === undefined || stored.includes(host) ? host : shortName(host);
  const hosts = stored.filter((name) => wanted === undefined || name === wanted);
  const machines = hosts.flatMap((name) => machineOf(store, name) ?? []);
  if (machines.length === 0) {
    const advice = 'It comes from the HARDWARE or INVENTORY built-in, or from a probe that fetches an lshw report.';
    const note = `No hardware report${host === undefined ? '' : ` of ${host}`} is stored in ${namedState}. ${advice}`;
    if (host !== undefined && hosts.length === 0 && stored.length > 0) throw new UserError(note, EXIT.usage);
    printNote(note);
  }
  if (flags.json) for (const machine of machines) printJson(machine);
  else if (flags.csv) printLine([CSV_COLUMNS, ...machines.map(csvRow)].map(csvLine).join('\n'));
  else if (machines.length > 0) {
    printTable(['HOST', 'PRODUCT', 'VENDOR', 'CONFIGURATION', 'CORES', 'MEMORY', 'DISKS', 'AS OF'], machines.map(row));
  }
}

function csvRow(machine: Machine): (string | number)[] {
  return CSV_COLUMNS.map((column) => {
    const value = column === 'configuration' ? settings(machine) : machine[column];
    return typeof value === 'number' ? value : printable(String(value ?? ''));
  });
}

function row(machine: Machine): Cell[] {
  const { host, product, vendor, cores, memory_bytes, disk_bytes, time, partial, failure } = machine;
  const size = (bytes?: number): Cell => ({ text: bytes === undefined ? '-' : formatSize(bytes), right: true });
  const when = `${time === undefined ? '-' : localTime(Date.parse(time), undefined)}${partial ? ' (partial)' : ''}`;
  return [
    host,
    ...[product, vendor, settings(machine)].map((text) => shorten(text || '-', CELL_WIDTH)),
    { text: String(cores ?? '-'), right: true },
    size(memory_bytes),
    size(disk_bytes),
    failure === undefined ? when : { text: `${when} (failing since)`, colour: 'yellow' },
  ];
}

/** As lshw itself prints them. */
function settings({ configuration = {} }: Machine): string {
  return Object.entries(configuration)
    .map(([key, value]) => `${key}=${value}`)
    .join(' ');
}
