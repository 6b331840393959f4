import type { Command } from 'commander';
import { refuseCortexState } from '../../service/state-folder.ts';
import { type ChannelFlags, showChannels, withChannelFlags } from '../channels.ts';
import { type CommonFlags, serviceContext } from '../context.ts';
import { currentConfig } from '../current-config.ts';
import { withExamples } from '../help.ts';

export function define(command: Command): void {
  withExamples(withChannelFlags(command), {
    'probe-agent notify': 'list the channels, and what waits for each',
    'probe-agent notify --test': 'send a test through each; exits 1 if any fails',
    'probe-agent notify --test pager': 'only through this one',
  }).action(notify);
}

async function notify(names: string[], flags: CommonFlags & ChannelFlags): Promise<void> {
  const context = await serviceContext(flags);
  refuseCortexState(context.folders.state, '"probe-agent cortex notify" has its channels');
  // A test of the last good config would say nothing of the edit that is being tested.
  const config = flags.test ? (await import('../kit.ts')).requireConfig(context) : await currentConfig(context);
  await showChannels(context.folders, config, names, flags);
}
