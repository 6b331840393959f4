import { type Command, Option } from 'commander';
import { runAgent } from '../../agent/main.ts';
import { type CommonFlags, serviceContext } from '../context.ts';
import { withExamples } from '../help.ts';

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent run': 'SIGHUP reloads the kit; SIGTERM or Ctrl-C stops',
    'probe-agent run --config ./kit --state /tmp/try': 'try a kit beside the service',
  })
    .addOption(new Option('--log-format <format>', 'what goes to stdout').choices(['text', 'json']))
    .action(async (flags: CommonFlags & { logFormat?: 'text' | 'json' }) => {
      await runAgent({ ...(await serviceContext(flags)), logFormat: flags.logFormat });
    });
}
