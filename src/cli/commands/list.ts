import { relative } from 'node:path';
import type { Command } from 'commander';
import { UserError } from '../../base/errors.ts';
import { shorten } from '../../base/text/printable.ts';
import { assign, remoteOf } from '../../model/assignments.ts';
import type { Config, Source } from '../../model/config.ts';
import { HEARTBEAT } from '../../model/heartbeat.ts';
import { type History, nextRun } from '../../model/schedule/due.ts';
import { describeSchedule } from '../../model/schedule/schedule.ts';
import { localTime } from '../../model/schedule/zone.ts';
import { BUILTINS } from '../../probes/builtins/all.ts';
import { readHistory } from '../../store/probe-state.ts';
import { Store } from '../../store/store.ts';
import { bestEffortContext, type CommonFlags, type Context } from '../context.ts';
import { withExamples } from '../help.ts';
import { requireConfig } from '../kit.ts';
import { printJson, printTable } from '../output.ts';

interface Line {
  probe: string;
  state: 'on' | 'off' | 'available';
  job?: true;
  source: Source['kind'];
  /** A built-in's summary, a script's path, or a command's program. */
  about: string;
  schedule: string;
  /** The hosts of a probe with `ssh:`. `next_run` is then the earliest among them. */
  hosts?: string[];
  /** Absent for one that is off, or has no scheduled times. */
  next_run?: string;
}

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent list': 'what runs here, and the built-ins that could',
    'probe-agent list --host web1': 'what this kit would run on web1',
  })
    .option('--json', 'print each probe as a line of JSON')
    .action(list);
}

async function list(flags: CommonFlags & { json?: boolean }): Promise<void> {
  const context = await bestEffortContext(flags);
  const config = requireConfig(context);
  const now = Date.now();
  const lines = [...configured(context, config, now), ...available(config)];
  if (flags.json) {
    for (const line of lines) printJson(line);
    return;
  }
  const when = (time: number): string => (time <= now ? 'now' : localTime(time, config.timezone));
  printTable(
    ['PROBE', 'STATE', 'SOURCE', 'SCHEDULE', 'NEXT RUN', 'ABOUT'],
    lines.map(({ probe, state, job, source, schedule, next_run, about, hosts }) => [
      probe,
      { text: state, colour: state === 'on' ? 'green' : 'dim' },
      `${source === 'builtin' ? 'built-in' : source}${job ? ' (job)' : ''}`,
      schedule,
      next_run === undefined ? '-' : when(Date.parse(next_run)),
      shorten(hosts === undefined ? about : `${about} on ${hosts.join(', ') || 'no host'}`, 100),
    ]),
  );
}

function configured({ folders }: Context, { host, probes }: Config, now: number): Line[] {
  const historyOf = historyReader(folders.state);
  return probes.map((probe) => {
    const { name, enabled, source, timing } = probe;
    const times = assign(enabled ? [probe] : [], host)
      .map((each) => nextRun({ host, timing }, historyOf(each.host, name), now))
      .filter(Number.isFinite);
    return {
      probe: name,
      state: enabled ? 'on' : 'off',
      job: timing.job,
      source: source.kind,
      about: about(source, folders.kit),
      schedule: describeSchedule(timing),
      hosts: remoteOf(probe)?.hosts.map((remote) => remote.name),
      next_run: times.length > 0 ? new Date(Math.min(...times)).toISOString() : undefined,
    };
  });
}

function available({ probes }: Config): Line[] {
  const taken = new Set(probes.map(({ name }) => name));
  return BUILTINS.filter(({ name }) => !taken.has(name)).map(({ name, summary, every }) => ({
    probe: name,
    state: 'available',
    source: 'builtin',
    about: summary,
    schedule: name === HEARTBEAT ? 'as its command' : `every ${every ?? 'minute'}`,
  }));
}

/** Someone who may read the kit but not the state still gets the list, as for a new host. */
function historyReader(stateDir: string): (host: string, probe: string) => History {
  try {
    const store = Store.read(stateDir);
    return (host, probe) => readHistory(store, host, probe);
  } catch (error) {
    if (error instanceof UserError) return () => ({ failures: 0 });
    throw error;
  }
}

function about(source: Source, kit: string): string {
  if (source.kind === 'broken') return source.error.message;
  if (source.kind === 'builtin') return BUILTINS.find(({ name }) => name === source.type)?.summary ?? source.type;
  if (source.fetch !== undefined) return `fetch ${source.fetch}`;
  // Only the program, since its arguments may hold a password.
  const words = typeof source.run === 'string' ? source.run.trim().split(/\s+/) : source.run;
  const program = words.find((word) => !/^\w+=/.test(word)) ?? '';
  return program.startsWith(`${kit}/`) ? relative(kit, program) : program;
}
