import type { Command } from 'commander';
import { UserError } from '../../base/errors.ts';
import { printable, shorten } from '../../base/text/printable.ts';
import { formatDuration, SECOND } from '../../base/text/quantity.ts';
import type { Assignment } from '../../model/assignments.ts';
import type { Result } from '../../model/result.ts';
import { NOT_RUN_YET, type RunInProgress, type RunningProbe } from '../../model/running.ts';
import { isStale } from '../../model/schedule/due.ts';
import { localTime } from '../../model/schedule/zone.ts';
import { describeOutput } from '../../outputs/describe.ts';
import { askDaemon } from '../../service/control.ts';
import { isCortexState } from '../../service/state-folder.ts';
import { readHistory } from '../../store/probe-state.ts';
import { Store } from '../../store/store.ts';
import { latestResults } from '../../store/stored-history.ts';
import { type CommonFlags, readerContext } from '../context.ts';
import { withExamples } from '../help.ts';
import { type HostProbe, hostConfig } from '../host-config.ts';
import { type Cell, outcomeCell, printJson, printTable, statusCell } from '../output.ts';
import { selectedAssignments } from '../selected-host.ts';

const MESSAGE_WIDTH = 160;

interface Line extends Assignment<HostProbe> {
  result?: Result & { stale: boolean };
  running?: RunInProgress;
}

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent status': 'works whether or not the daemon runs',
    'probe-agent status --json | jq "select(.stale)"': 'the probes whose result is overdue',
  })
    .option('--json', 'print each latest result as a line of JSON, with "stale"')
    .action(status);
}

async function status(flags: CommonFlags & { json?: boolean }): Promise<void> {
  const context = await readerContext(flags);
  const config = await hostConfig(context);
  const runs = await runsInProgress(context.folders.state);
  const store = Store.read(context.folders.state);
  const now = Date.now();
  const latest = latestResults(store);
  const lines = selectedAssignments(context, config).map((assignment): Line => {
    const { probe, host } = assignment;
    const result = latest(assignment);
    const history = readHistory(store, host, probe.name);
    // A frequent probe is often caught in a run, which is not worth a mention.
    const own = runs.find((run) => run.probe === probe.name && run.host === assignment.remote?.name);
    const shown = own && (probe.timing.job || own.state === 'waiting') ? progressOnly(own) : undefined;
    const running = isCortexState(context.folders.state) ? history.running : shown;
    if (result === undefined) return { ...assignment, running };
    const stale = isStale(probe.timing, Date.parse(result.time), probe.timeoutMs * (probe.retries + 1), history, now);
    return { ...assignment, running, result: { ...result, stale } };
  });

  const { about, problems } = await agentHealth(context.folders.state, config.timezone);
  const notes = (flags.json ? problems : [...about, ...problems, '']).map((note) => `${printable(note)}\n`);
  (flags.json ? process.stderr : process.stdout).write(notes.join(''));
  const hasRemote = lines.some(({ remote }) => remote !== undefined);
  if (!flags.json)
    printTable(
      ['PROBE', ...(hasRemote ? ['HOST'] : []), 'STATUS', 'OUTCOME', 'AGE', 'MESSAGE'],
      lines.map((line) => [line.probe.name, ...(hasRemote ? [line.host] : []), ...row(line, now)]),
    );
  else for (const { result, running } of lines) if (result !== undefined) printJson({ ...result, running });
}

/** Empty if no agent answers, which `agentHealth` reports. */
async function runsInProgress(stateDir: string): Promise<RunningProbe[]> {
  return (await askDaemon(stateDir, 'running', {}, 2 * SECOND).catch(() => undefined)) ?? [];
}

function progressOnly({ probe: _probe, host: _host, ...progress }: RunningProbe): RunInProgress {
  return progress;
}

async function agentHealth(stateDir: string, timezone?: string): Promise<{ about: string[]; problems: string[] }> {
  if (isCortexState(stateDir)) return { about: ['These are the results that have reached the cortex.'], problems: [] };
  try {
    const health = await askDaemon(stateDir, 'health', {}, 2 * SECOND);
    if (health === undefined) return { about: ['The agent is not running.'], problems: [] };
    const { pid, started, kitErrors, storeTrouble, outputs, problems = [] } = health;
    const outputLines = (areFailing: boolean): string[] =>
      outputs
        .filter(({ trouble }) => (trouble !== undefined) === areFailing)
        .map((one) => `Output ${describeOutput(one)}`);
    const badKit = kitErrors.length > 0 ? ['Bad kit: the agent runs on its last good config.'] : [];
    return {
      about: [
        `The agent has been running since ${localTime(Date.parse(started), timezone)} (pid ${pid}).`,
        ...outputLines(false),
      ],
      problems: [
        ...badKit,
        ...kitErrors.map((error) => `  ${error}`),
        ...(storeTrouble ? [storeTrouble] : []),
        ...outputLines(true),
        ...problems,
      ],
    };
  } catch (error) {
    if (error instanceof UserError) return { about: [], problems: [error.message] };
    throw error;
  }
}

function row({ probe, result, running }: Line, now: number): Cell[] {
  const ageOf = (time: string): string => formatDuration(Math.floor((now - Date.parse(time)) / SECOND) * SECOND);
  const progress = running && `${[running.state, running.reason].filter(Boolean).join(' ')} (${ageOf(running.since)})`;
  if (result === undefined) {
    return ['-', '-', '-', progress ?? { text: probe.timing.job ? NOT_RUN_YET : 'no result yet', colour: 'dim' }];
  }
  const age = ageOf(result.time);
  return [
    // A probe that does not apply here has measured nothing, so it is not shown as healthy.
    result.outcome === 'skipped' && result.status === 'ok' && result.attempts > 0 ? '-' : statusCell(result.status),
    outcomeCell(result.outcome),
    result.stale ? { text: `${age} (stale)`, colour: 'yellow' } : age,
    shorten(`${progress ? `${progress}; before: ` : ''}${result.message.split('\n', 1)[0]}`, MESSAGE_WIDTH),
  ];
}
