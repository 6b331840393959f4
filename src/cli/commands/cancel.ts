import type { Command } from 'commander';
import { printable } from '../../base/text/printable.ts';
import { askDaemon } from '../../service/control.ts';
import { refuseCortexState } from '../../service/state-folder.ts';
import { type CommonFlags, serviceContext } from '../context.ts';
import { notRunning } from '../daemon.ts';
import { withExamples } from '../help.ts';
import { printJson, printLine } from '../output.ts';

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent cancel BACKUP': 'returns once its processes have ended',
    'probe-agent cancel LSHW --host db1': 'only on one of its remote hosts',
  })
    .argument('<name>', 'a job or probe that runs or waits')
    .option('--json', 'print the result of the run as a line of JSON')
    .action(cancel);
}

async function cancel(probe: string, flags: CommonFlags & { json?: boolean }): Promise<void> {
  const context = await serviceContext(flags);
  refuseCortexState(context.folders.state, 'run this on the host itself');
  const runs = (await askDaemon(context.folders.state, 'cancel', { probe, host: context.host })) ?? notRunning(context);
  for (const { probe: name, host, result } of runs) {
    if (result === undefined) continue;
    const title = host === undefined ? name : `${name} on ${host}`;
    const ending = result.outcome === 'interrupted' ? `was ${result.message}` : `had already ended: ${result.outcome}`;
    if (flags.json) printJson(result);
    else printLine(printable(`${title} ${ending}`));
  }
}
