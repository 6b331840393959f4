import type { Command } from 'commander';
import { formatDuration, SECOND } from '../../base/text/quantity.ts';
import { askDaemon } from '../../service/control.ts';
import { refuseCortexState } from '../../service/state-folder.ts';
import { type CommonFlags, serviceContext } from '../context.ts';
import { notRunning } from '../daemon.ts';
import { withExamples } from '../help.ts';
import { printLine, printList } from '../output.ts';

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent running': 'each run in progress, and what the others wait for',
    'probe-agent running --json | jq -r .probe': 'only their names',
  })
    .option('--json', 'print each run as a line of JSON')
    .action(running);
}

async function running(flags: CommonFlags & { json?: boolean }): Promise<void> {
  const context = await serviceContext(flags);
  refuseCortexState(context.folders.state, 'run this on the host itself');
  const runs = (await askDaemon(context.folders.state, 'running', {}, 10 * SECOND)) ?? notRunning(context);
  if (runs.length === 0 && !flags.json) return printLine('Nothing is running or waiting.');
  const now = Date.now();
  printList(
    runs,
    flags.json,
    ['PROBE', 'STATE', 'FOR', 'RUN', 'REASON'],
    ({ probe, host, state, since, run_id, reason }) => [
      host === undefined ? probe : `${probe} on ${host}`,
      { text: state, colour: state === 'running' ? 'green' : 'yellow' },
      formatDuration(Math.max(0, Math.floor((now - Date.parse(since)) / SECOND)) * SECOND),
      run_id,
      reason ?? '',
    ],
  );
}
