import type { Result } from '../model/result.ts';
import type { RunInProgress } from '../model/running.ts';
import type { Runner, RunStart } from '../probes/runner/runner.ts';

/** Why a run is ended early. `reason` continues "NAME was", as in "cancelled". */
export interface Ending {
  kind: 'agent_stopped' | 'cancelled';
  reason: string;
}

/** A run from when it is due until its result is recorded. */
export interface ActiveRun {
  runner: Runner;
  start: RunStart;
  /** Only for a run that goes through the job coordinator. */
  progress?: RunInProgress;
  ending?: Ending;
  /** Wakes a run that waits for its turn. */
  onEnd?: () => void;
  /** Undefined if the agent stopped, and left the run to the next one. */
  finished?: Promise<Result | undefined>;
}

export function progressOf({ progress, start, runner }: ActiveRun): RunInProgress {
  const running = progress ?? { run_id: start.id, state: 'running', since: new Date(start.time).toISOString() };
  if (running.state === 'waiting' || !runner.isQueued) return running;
  return { ...running, state: 'waiting', reason: `for a place under ${start.remote ? 'parallel' : 'concurrency'}` };
}

export function endRun(active: ActiveRun, ending: Ending): void {
  // A run that is being cancelled must not be left to the next agent.
  if (active.ending?.kind === 'cancelled') return;
  active.ending = ending;
  active.onEnd?.();
  if (ending.kind === 'agent_stopped') active.runner.detach();
  else active.runner.interrupt(ending.reason);
}
