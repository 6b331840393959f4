import type { Command } from 'commander';
import { askDaemon } from '../../service/control.ts';
import { type CommonFlags, serviceContext } from '../context.ts';
import { notRunning } from '../daemon.ts';
import { withExamples } from '../help.ts';
import { nagiosExit, showResult } from '../show-result.ts';

interface Flags extends CommonFlags {
  force?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent trigger BACKUP': "run it now, unless it has this period's success",
    'probe-agent trigger BACKUP --force': 'run it now in any case',
    'probe-agent trigger LSHW --host db1': 'only one of its remote hosts',
  })
    .argument('<probe...>')
    .option('--force', 'also run a probe that is done for its period or day')
    .option('--json', 'print each result as a line of JSON')
    .action(trigger);
}

async function trigger(probes: string[], flags: Flags): Promise<void> {
  const context = await serviceContext(flags);
  const input = { probes, force: flags.force === true, host: context.host };
  const runs = (await askDaemon(context.folders.state, 'trigger', input)) ?? notRunning(context);
  for (const { probe, host, result } of runs) {
    const title = host === undefined ? probe : `${probe} on ${host}`;
    if (result !== undefined) showResult(result, flags.json, title);
    else (flags.json ? process.stderr : process.stdout).write(`${title} is already done; --force runs it again\n`);
  }
  process.exitCode = nagiosExit(runs.flatMap(({ result }) => result ?? []));
}
