import type { Command } from 'commander';
import { counted } from '../../base/text/quantity.ts';
import { askDaemon } from '../../service/control.ts';
import { isCortexState } from '../../service/state-folder.ts';
import { type CommonFlags, serviceContext } from '../context.ts';
import { notRunning } from '../daemon.ts';
import { withExamples } from '../help.ts';
import { printLine } from '../output.ts';

export function define(command: Command): void {
  withExamples(command, { 'probe-agent reload': 'what `systemctl reload` runs; exits 78 on a bad kit' }).action(
    async (flags: CommonFlags) => {
      const context = await serviceContext(flags);
      const { probes } = (await askDaemon(context.folders.state, 'reload', {})) ?? notRunning(context);
      printLine(isCortexState(context.folders.state) ? 'Reloaded.' : `Reloaded: ${counted(probes, 'probe')}.`);
    },
  );
}
