import type { Command } from 'commander';
import { EXIT, UserError } from '../../base/errors.ts';
import { pickProbe } from '../../config/pick.ts';
import { nextJitteredTime } from '../../model/schedule/jitter.ts';
import { parseTime } from '../../model/schedule/parse-time.ts';
import { describeSchedule } from '../../model/schedule/schedule.ts';
import { localTime } from '../../model/schedule/zone.ts';
import { type CommonFlags, callerContext } from '../context.ts';
import { withExamples } from '../help.ts';
import { requireConfig } from '../kit.ts';
import { printJson, printLine, printTable } from '../output.ts';

interface Flags extends CommonFlags {
  from?: string;
  count?: string;
  json?: boolean;
}

const MAX_COUNT = 100_000;
/** Later times have no four-digit year. */
const END_OF_TIME = Date.UTC(9999, 11, 31);

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent schedule BACKUP': 'its next ten times',
    'probe-agent schedule BACKUP --from 2027-03-27 --count 3': 'around a clock change',
    'probe-agent schedule BACKUP --host web1 --json': "with that host's config and jitter",
  })
    .argument('<probe>')
    .option('--from <time>', 'show the times after this one, instead of after now')
    .option('--count <n>', 'how many times to show (default: 10)')
    .option('--json', 'print each time, in UTC, as a line of JSON')
    .action(schedule);
}

function schedule(name: string, flags: Flags): void {
  const count = parseCount(flags.count ?? '10');
  const config = requireConfig(callerContext(flags));
  const probe = pickProbe(config, name);
  const { timing } = probe;
  const times: number[] = [];
  for (let time = parseFrom(flags.from, timing.timezone); times.length < count; times.push(time)) {
    time = nextJitteredTime({ host: config.host, timing }, time);
    if (time >= END_OF_TIME) break;
  }
  if (flags.json) {
    for (const time of times) printJson({ time: new Date(time).toISOString() });
    return;
  }
  printLine(`${probe.name}: ${describeSchedule(timing)}${probe.enabled ? '' : ' (switched off)'}\n`);
  if (timing.untimed !== undefined) {
    printLine('It has no scheduled times.');
    return;
  }
  printTable(
    ['DAY', `TIME (${timing.timezone ?? 'local'})`, 'UTC'],
    times.map((time) => {
      const local = localTime(time, timing.timezone);
      return [new Date(`${local}Z`).toUTCString().slice(0, 3), local, localTime(time, 'UTC')];
    }),
  );
}

function parseCount(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= MAX_COUNT) return Number(text);
  throw new UserError(`--count takes a whole number from 1 to ${MAX_COUNT}, not "${text}"`, EXIT.usage);
}

function parseFrom(text: string | undefined, timezone: string | undefined): number {
  const time = text === undefined || text === 'now' ? Date.now() : parseTime(text, timezone);
  if (time !== undefined) return time;
  throw new UserError(`--from takes a time such as 2027-03-27 or 2027-03-27T12:00:00Z, not "${text}"`, EXIT.usage);
}
