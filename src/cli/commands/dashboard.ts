import type { Command } from 'commander';
import { EXIT, UserError } from '../../base/errors.ts';
import { formatAddress, isLoopback, parseAddress } from '../../model/listen-address.ts';
import { refuseCortexState } from '../../service/state-folder.ts';
import { type CommonFlags, serviceContext } from '../context.ts';
import { currentConfig } from '../current-config.ts';
import { withExamples } from '../help.ts';
import { printLine } from '../output.ts';

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent dashboard': 'read-only, until Ctrl-C',
    'ssh -t -L 9752:127.0.0.1:9752 web1 sudo probe-agent dashboard': "another host's, in your own browser",
  })
    .option('--listen <address>', 'a loopback address and a port; port 0 takes any that is free', '127.0.0.1:9752')
    .action(dashboard);
}

async function dashboard(flags: CommonFlags & { listen: string }): Promise<void> {
  const address = parseAddress(flags.listen);
  if (address === undefined) {
    const message = `--listen takes an address and a port, such as 127.0.0.1:9752, not "${flags.listen}"`;
    throw new UserError(message, EXIT.usage);
  }
  if (!isLoopback(address.host)) {
    const advice = 'reach it through "ssh -L", or run a cortex';
    throw new UserError(
      `the dashboard has no login, so it listens only on loopback and not on ${formatAddress(address)}; ${advice}`,
      EXIT.usage,
    );
  }
  const context = await serviceContext(flags);
  const stateDir = context.folders.state;
  refuseCortexState(stateDir, '"probe-agent cortex" shows that');
  const config = await currentConfig(context);
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => process.exit(0));
  await (await import('../../cortex/dashboard.ts')).serveDashboard({
    stateDir,
    config,
    address,
    onListening: (url) => printLine(`The dashboard of ${config.host} is at ${url}`),
    onError: (error) => process.stderr.write(`${error instanceof Error ? error.stack : error}\n`),
  });
}
