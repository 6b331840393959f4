import type { Command } from 'commander';
import { EXIT, UserError } from '../../base/errors.ts';
import { printableLines } from '../../base/text/printable.ts';
import { loadKit } from '../../config/load.ts';
import { pickProbes } from '../../config/pick.ts';
import { assign, remoteNamed, titleOf } from '../../model/assignments.ts';
import type { Config } from '../../model/config.ts';
import { probeName } from '../../model/probe-name.ts';
import type { Result } from '../../model/result.ts';
import { isSafeToTry } from '../../model/schedule/job-rules.ts';
import { findBuiltin } from '../../probes/builtins/all.ts';
import type { AgentView } from '../../probes/builtins/builtin.ts';
import { buildResult } from '../../probes/runner/build-result.ts';
import { Connections } from '../../probes/runner/connections.ts';
import { Runner, type RunnerContext } from '../../probes/runner/runner.ts';
import { Slots } from '../../probes/runner/slots.ts';
import { unusedConditions } from '../../probes/runner/unused-conditions.ts';
import { Store } from '../../store/store.ts';
import { storedHistory } from '../../store/stored-history.ts';
import { exitNow } from '../../system/host/exit.ts';
import { Host } from '../../system/host/host.ts';
import { bestEffortContext, type CommonFlags, type Context } from '../context.ts';
import { withExamples } from '../help.ts';
import { requireConfig } from '../kit.ts';
import { printNote } from '../output.ts';
import { nagiosExit, showResult } from '../show-result.ts';

interface Flags extends CommonFlags {
  json?: boolean;
  trace?: boolean;
}

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent once': 'every probe that is on, and no job',
    'probe-agent once CPU DISK_SPACE --json': 'exits 0, 1, 2 or 3, as a Nagios plugin does',
    'probe-agent once BACKUP_AGE --trace': 'see what a script was given, and what it printed',
  })
    .argument('[probe...]', 'also a job, one that is off, or a built-in that the kit does not name')
    .option('--json', 'print each result as a line of JSON')
    .option('--trace', 'show on stderr the command, its environment, its raw output and how that was read')
    .action(once);
}

async function once(names: string[], flags: Flags): Promise<void> {
  const context = await bestEffortContext(flags);
  const builtins = names.flatMap((name) => findBuiltin(probeName(name) ?? '')?.name ?? []);
  const collected = collectedHere(context, names);
  const config = collected?.config ?? requireConfig(context, builtins);
  const probes =
    names.length > 0
      ? pickProbes(config, names)
      : config.probes.filter(({ enabled, timing }) => enabled && isSafeToTry(timing));
  if (probes.length === 0)
    printNote(`No probe is on in ${context.folders.kit}. \`probe-agent list\` shows what there is.`);

  const hostless = probes.find(({ source }) => 'fetch' in source && source.ssh === undefined);
  if (hostless) throw new UserError(`${hostless.name} is off, and has no "ssh" hosts to fetch from`, EXIT.usage);

  const setting = settingFor(context, config, flags.trace);
  const connections = new Connections();
  const runners = assign(probes, config.host)
    .filter(({ host }) => collected === undefined || host === collected.host)
    .map((each) => new Runner(each.probe, setting, connections.routeOf(each)));
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(signal, () => {
      for (const runner of runners) runner.interrupt();
    });
  }
  const results: Result[] = [];
  for (const running of runners.map((runner) => runner.run())) {
    const run = await running;
    const { result } = buildResult(run, undefined, 1);
    results.push(result);
    showResult(result, flags.json, titleOf(run));
    for (const line of unusedConditions(run.probe, result)) printNote(`${titleOf(run)}: ${line}`);
  }
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
  exitNow(nagiosExit(results));
}

/** `--host` picks one remote host if this machine runs every named probe there. Otherwise we act as that host. */
function collectedHere(
  { folders, host, hostRoot }: Context,
  names: string[],
): { config: Config; host: string } | undefined {
  if (host === undefined || names.length === 0) return undefined;
  const own = loadKit({ kit: folders.kit, hostRoot });
  if (!own.ok) return undefined;
  const { config } = own;
  const [first, ...others] = names.map((written) =>
    remoteNamed({ ...config, probes: config.probes.filter(({ name }) => name === probeName(written)) }, host),
  );
  return first !== undefined && others.every((other) => other === first) ? { config, host: first } : undefined;
}

function settingFor({ folders, hostRoot }: Context, config: Config, isTraced: boolean | undefined): RunnerContext {
  const trace: RunnerContext['trace'] = (run, section, text) => {
    process.stderr.write(`--- ${titleOf(run)}: ${section}\n${printableLines(text.replace(/\n$/, ''))}\n`);
  };
  return {
    hostName: config.host,
    host: new Host(hostRoot),
    kit: folders.kit,
    slots: new Slots(config.concurrency),
    viewFor: (probe) => ({
      history: historyIfAny(folders.state, config.host, probe),
      vitals: () => undefined,
      stateDir: () => undefined,
    }),
    onRetry: (run, attempt, { message }) => printNote(`${titleOf(run)}: attempt ${attempt} failed: ${message}`),
    onScriptLog: (run, level, message) => printNote(`${titleOf(run)}: ${level}: ${message}`),
    trace: isTraced ? trace : undefined,
  };
}

/** If this user cannot read the store, the probe still runs, only without a forecast. */
function historyIfAny(stateDir: string, host: string, probe: string): AgentView['history'] {
  return (series, since) => {
    try {
      return storedHistory(Store.read(stateDir), host, probe)(series, since);
    } catch (error) {
      if (error instanceof UserError) return { times: [], values: [] };
      throw error;
    }
  };
}
