import { statSync } from 'node:fs';
import { Command, CommanderError, InvalidArgumentError } from 'commander';
import { EXIT, errorCode, UserError } from '../base/errors.ts';
import { printableLines } from '../base/text/printable.ts';
import { VERSION } from '../base/version.ts';
import { withExamples } from './help.ts';

export { exitNow } from '../system/host/exit.ts';

/** A command's file adds its own arguments, flags, examples and action. */
type Load = () => Promise<{ define: (command: Command) => void }>;

const COMMANDS: Record<string, [summary: string, load: Load]> = {
  run: ['run the daemon, in the foreground', () => import('./commands/run.ts')],
  once: ['try probes now, and store nothing', () => import('./commands/once.ts')],
  trigger: ['make the daemon run probes now, and wait for the results', () => import('./commands/trigger.ts')],
  running: ['show what runs or waits now', () => import('./commands/running.ts')],
  output: ["show what a job's current or last run printed", () => import('./commands/output.ts')],
  cancel: ['end a run, with all its processes', () => import('./commands/cancel.ts')],
  wrap: ['run a command from cron, and report it to a HEARTBEAT', () => import('./commands/wrap.ts')],
  reload: ['make the daemon reload the kit now', () => import('./commands/reload.ts')],
  health: ['check that the daemon is answering', () => import('./commands/health.ts')],
  status: ['show the latest result of each probe', () => import('./commands/status.ts')],
  history: ['show the stored results of a probe', () => import('./commands/history.ts')],
  checkpoints: ['show what succeeded on a day, and what is still owed', () => import('./commands/checkpoints.ts')],
  incidents: ['show what was not ok, and for how long', () => import('./commands/incidents.ts')],
  availability: ['show how long each probe was up and down in a month', () => import('./commands/availability.ts')],
  timeline: ['show incidents, job runs and changes to hosts, in order', () => import('./commands/timeline.ts')],
  forecast: ['show when the series of a probe will reach a limit', () => import('./commands/forecast.ts')],
  inventory: ['show the hardware of this host and of those collected', () => import('./commands/inventory.ts')],
  list: ['list every probe, on or available', () => import('./commands/list.ts')],
  discover: ['show the probes that are found on this host', () => import('./commands/discover.ts')],
  schedule: ['show when a probe will run', () => import('./commands/schedule.ts')],
  check: ['validate the kit and its scripts', () => import('./commands/check.ts')],
  config: ['show the merged config, and where each value came from', () => import('./commands/config.ts')],
  new: ['write a working script to start from', () => import('./commands/new.ts')],
  convert: ['print the YAML for crontabs or for NRPE', () => import('./commands/convert.ts')],
  import: ['import earlier measurements', () => import('./commands/import.ts')],
  silence: ['mute notifications during maintenance', () => import('./commands/silence.ts')],
  ack: ['acknowledge a problem, which stops its reminders and escalation', () => import('./commands/ack.ts')],
  notify: ['show or test the notification channels', () => import('./commands/notify.ts')],
  doctor: ['explain why a set-up does not work', () => import('./commands/doctor.ts')],
  dashboard: ["show this host's store in a browser", () => import('./commands/dashboard.ts')],
  cortex: ["collect, alert on and show a whole fleet's results", () => import('./commands/cortex.ts')],
  install: ['set up the systemd service on this host', () => import('./commands/install.ts')],
  deploy: ['roll a kit out to the fleet, over SSH', () => import('./commands/deploy.ts')],
  fleet: ['show which kit and version each host runs', () => import('./commands/fleet.ts')],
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
  for (const [name, [summary, load]] of Object.entries(COMMANDS)) {
    const command = program.command(name).summary(summary).description(summary);
    if (!isWanted(name)) continue;
    (await load()).define(command);
    addCommonFlags(command);
  }
  return program;
}

function addCommonFlags(command: Command): void {
  command
    .optionsGroup('Options of every command:')
    .option('--config <dir>', 'the kit', notEmpty)
    .option('--state <dir>', 'the folder of the store and checkpoints', notEmpty)
    .option('--logs <dir>', 'the folder of the log files', notEmpty)
    .option('--host <name>', 'act as, or ask about, that host', hostFlag)
    .option('--host-root <dir>', 'read proc/, sys/ and mounts below this folder', existingFolder);
}

/** An unset shell variable must not be taken to mean the working folder, or an empty host name. */
function notEmpty(value: string): string {
  if (value === '') throw new InvalidArgumentError('It is empty.');
  return value;
}

function hostFlag(value: string): string {
  if (notEmpty(value).startsWith('.')) throw new InvalidArgumentError('It is not a host name.');
  return value;
}

/** Below a mistyped root every probe would be skipped, and nothing would look wrong. */
function existingFolder(value: string): string {
  if (!statSync(notEmpty(value), { throwIfNoEntry: false })?.isDirectory()) {
    throw new InvalidArgumentError('There is no such folder.');
  }
  return value;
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
