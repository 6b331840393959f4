import type { Command } from 'commander';
import { printable } from '../../base/text/printable.ts';
import { askDaemon } from '../../service/control.ts';
import { type CommonFlags, serviceContext } from '../context.ts';
import { notRunning } from '../daemon.ts';
import { withExamples } from '../help.ts';
import { printJson, printLine } from '../output.ts';

const TIMEOUT_MS = 5000;

export function define(command: Command): void {
  command.option('--json', 'print one JSON object').action(act);
  withExamples(command, { 'probe-agent health': 'exits 69 unless the daemon answers within 5 seconds' });
}

async function act(flags: CommonFlags & { json?: boolean }): Promise<void> {
  const context = await serviceContext(flags);
  const { pid, version, started, kitErrors, storeTrouble } =
    (await askDaemon(context.folders.state, 'health', {}, TIMEOUT_MS)) ?? notRunning(context);
  if (flags.json) {
    printJson({ pid, version, started, kit_errors: kitErrors, store_trouble: storeTrouble });
    return;
  }
  printLine(`probe-agent ${version} is answering: process ${pid}, since ${started}`);
  // Neither is a failure here, since a restart would fix neither.
  for (const error of kitErrors) printLine(`The kit was rejected: ${printable(error)}`);
  if (storeTrouble !== undefined) printLine(`The store cannot be written: ${printable(storeTrouble)}`);
}
