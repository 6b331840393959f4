import type { Command } from 'commander';
import { explain } from '../../alerting/explain.ts';
import { refuseCortexState } from '../../service/state-folder.ts';
import { type ChannelFlags, showChannels, withChannelFlags } from '../channels.ts';
import { type CommonFlags, serviceContext } from '../context.ts';
import { currentConfig } from '../current-config.ts';
import { withExamples } from '../help.ts';
import { askCortex, cortexStateFor, printExplanation, withAgentProbe, writtenProbe } from '../on-call.ts';

export function define(command: Command): void {
  withExamples(withChannelFlags(command), {
    'probe-agent notify': 'list the channels, and what waits for each',
    'probe-agent notify --test': 'send a test through each; exits 1 if any fails',
    'probe-agent notify --test pager': 'only through this one',
    'probe-agent notify --explain web1 DISK_SPACE': 'who would hear of it now, and why the others would not',
  }).action(notify);
}

async function notify(names: string[], flags: CommonFlags & ChannelFlags): Promise<void> {
  if (flags.explain) return explainProbe(names, flags);
  const context = await serviceContext(flags);
  refuseCortexState(context.folders.state, '"probe-agent cortex notify" has its channels');
  // A test of the last good config would say nothing of the edit that is being tested.
  const config = flags.test ? (await import('../kit.ts')).requireConfig(context) : await currentConfig(context);
  await showChannels(context.folders, config, names, flags);
}

async function explainProbe(words: string[], flags: CommonFlags & ChannelFlags): Promise<void> {
  const written = writtenProbe(words);
  const cortex = await cortexStateFor(flags, written);
  const explanation =
    cortex === undefined
      ? await withAgentProbe(await serviceContext(flags), written, ({ ref, config, ...parts }) =>
          explain(ref, config.notify, parts, Date.now()),
        )
      : await askCortex(cortex, 'explain', written);
  printExplanation(explanation, flags.json);
}
