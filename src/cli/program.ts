import { Command, CommanderError } from 'commander';
import { EXIT, errorCode, UserError } from '../errors.ts';
import { printableLines } from '../text/printable.ts';
import { VERSION } from '../version.ts';
import { withExamples } from './help.ts';

/** A command's file adds its own arguments, flags, examples and action. */
type Load = () => Promise<{ define: (command: Command) => void }>;

const SUMMARIES: Record<string, string> = {
  run: 'run the daemon, in the foreground',
  once: 'try probes now, and store nothing',
  trigger: 'have the daemon do a real run, and wait for it',
  reload: 'have the daemon load the kit now',
  health: 'check that the daemon is answering',
  status: 'show the latest result of each probe',
  history: 'show the stored results of a probe',
  checkpoints: 'show what succeeded on a day, and what is still owed',
  forecast: 'show when the series of a probe will reach a limit',
  inventory: 'show the hardware of this host and of those collected',
  list: 'list every probe, on or available',
  schedule: 'show when a probe will run',
  check: 'validate the kit and its scripts',
  config: 'show the merged config, and where each value came from',
  new: 'write a working script to start from',
  import: 'bring in earlier measurements',
  silence: 'hold notifications back during maintenance',
  notify: 'show or test the notification channels',
  doctor: 'explain why a set-up does not work',
  dashboard: "show this host's store in a browser",
  cortex: "gather, watch and show a whole fleet's results",
  install: 'set up the systemd service on this host',
  deploy: 'roll a kit out to the fleet, over SSH',
  fleet: 'show which kit and version each host runs',
};

export async function main(args: string[]): Promise<void> {
  // A reader such as `head` may leave early.
  process.stdout.on('error', (error) => {
    if (errorCode(error) === 'EPIPE' && args[0] !== 'run') process.exit();
  });
  const wanted = args[0] === 'help' ? args[1] : args[0];
  try {
    await (await buildProgram((name) => name === wanted)).parseAsync(args, { from: 'user' });
  } catch (error) {
    process.exitCode = report(error);
  }
}

/** Every command is listed, but only the wanted ones are loaded. */
export async function buildProgram(isWanted: (name: string) => boolean): Promise<Command> {
  const program = new Command('probe-agent')
    .description('Runs probes on schedule, bounds and retries them, and records what they find.')
    .version(VERSION)
    .exitOverride();
  withExamples(program, {
    'probe-agent once': 'measure this host now',
    'sudo probe-agent install': 'set up the service',
    'probe-agent history --help': 'the flags of one command',
  });
  for (const [name, summary] of Object.entries(SUMMARIES)) {
    const command = program.command(name).summary(summary).description(summary);
    if (!isWanted(name)) continue;
    const load: Load = () => import(`./commands/${name}.ts`);
    (await load()).define(command);
    addCommonFlags(command);
  }
  return program;
}

function addCommonFlags(command: Command): void {
  command
    .optionsGroup('Options of every command:')
    .option('--config <dir>', 'the kit')
    .option('--state <dir>', 'the folder of the store and checkpoints')
    .option('--logs <dir>', 'the folder of the log files')
    .option('--host <name>', 'act as, or ask about, that host')
    .option('--host-root <dir>', 'read proc/, sys/ and mounts below this folder');
}

/** Shows an error and gives the exit status for it. */
function report(error: unknown): number {
  // Commander has already printed its own.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT.usage;
  if (error instanceof UserError || (error instanceof Error && 'syscall' in error)) {
    process.stderr.write(`${printableLines(error.message)}\n`);
    return error instanceof UserError ? error.exitCode : EXIT.failure;
  }
  process.stderr.write(`probe-agent has a bug; please report it:\n${error instanceof Error ? error.stack : error}\n`);
  return EXIT.software;
}
