import { once } from 'node:events';
import { StringDecoder } from 'node:string_decoder';
import type { Command } from 'commander';
import { EXIT, errorCode, errorMessage, UserError } from '../../base/errors.ts';
import { printable } from '../../base/text/printable.ts';
import { probeName } from '../../model/probe-name.ts';
import { KeptOutput } from '../../store/output/kept-output.ts';
import { type CommonFlags, type Context, serviceContext } from '../context.ts';
import { withExamples } from '../help.ts';
import { hostConfig } from '../host-config.ts';

interface Flags extends CommonFlags {
  run?: string;
  follow?: boolean;
}

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent output BACKUP': 'stdout and stderr of the current or last run',
    'probe-agent output BACKUP --follow': 'and go on until the run ends',
    'probe-agent output BACKUP --run RUN_ID': 'an earlier run; history --json shows its run_id',
  })
    .argument('<name>', 'a job, or a probe with keep_output')
    .option('--run <id>', 'that run, and not the latest')
    .option('-f, --follow', 'print what comes, until the run ends')
    .action(output);
}

async function output(written: string, flags: Flags): Promise<void> {
  const context = await serviceContext(flags);
  const name = probeName(written) ?? written;
  const kept = new KeptOutput(context.folders.state, name);
  const runs = kept.runs();
  const run = flags.run ?? runs.at(-1);
  if (run === undefined) throw await whyNone(context, name);
  if (!runs.includes(run)) {
    const latest = runs.length === 0 ? '' : `; the latest that is kept is ${runs.at(-1)}`;
    throw new UserError(`No output is kept of a run "${run}" of ${name}${latest}`);
  }
  const decoder = new StringDecoder();
  try {
    for await (const bytes of kept.read(run, flags.follow === true)) {
      const shown = process.stdout.isTTY ? forTerminal(decoder.write(bytes)) : bytes;
      if (!process.stdout.write(shown)) await once(process.stdout, 'drain');
    }
  } catch (error) {
    if (!errorCode(error)?.startsWith('Z_')) throw error;
    throw new UserError(`The output of the run ${run} is damaged: ${errorMessage(error)}`, EXIT.data);
  }
}

/** What a job printed must not control the terminal. Line ends and tabs stay. */
function forTerminal(text: string): string {
  return text.replace(/[^\n\r\t]+/g, printable);
}

async function whyNone(context: Context, name: string): Promise<UserError> {
  const source = (await hostConfig(context)).probes.find((probe) => probe.name === name)?.source;
  if (source === undefined) return new UserError(`This host has no job or probe "${name}"`, EXIT.usage);
  if (!('run' in source) || source.ssh)
    return new UserError(`Only a command or script on this host keeps output, and ${name} is not one`);
  if (source.keepOutputBytes === undefined)
    return new UserError(`${name} keeps no output; give it "keep_output: true"`);
  return new UserError(`No output of ${name} is kept: it has not run, or its output is past the retention`);
}
