import type { Attempt } from '../../model/attempt.ts';
import type { Probe } from '../../model/config.ts';
import type { ScriptContext } from '../scripts/run-script.ts';

/** How one attempt of a supervised run ended. */
export type RunEnd =
  | { kind: 'ended'; attempt: Attempt; durationMs: number }
  | { kind: 'interrupted'; reason: string }
  /** The job goes on in its unit, and the next agent adopts it. */
  | { kind: 'detached' };

/** Aborting `signal` ends the run. The run keeps its own timeout, since the agent may be gone by then. */
export interface SupervisedContext extends ScriptContext {
  /** Aborts when the agent stops. A job in a unit goes on, and any other run is ended. */
  detach?: AbortSignal;
}

export type AdoptContext = Pick<SupervisedContext, 'runId' | 'attempt' | 'stateDir' | 'signal' | 'detach' | 'onLog'>;

/** Whether the probe's runs get a systemd unit of their own, where there is systemd. */
export function wantsUnit({ source, timing, user, limits }: Probe): boolean {
  if (source.kind === 'broken' || (source.kind !== 'builtin' && source.ssh !== undefined)) return false;
  return user !== undefined || limits !== undefined || (timing.job === true && source.kind !== 'builtin');
}

/** Whether the probe is run by `runSupervised`, and not as a plain built-in or script. */
export function isSupervised(probe: Probe): boolean {
  const { source } = probe;
  if (wantsUnit(probe)) return true;
  if (source.kind === 'broken' || source.kind === 'builtin' || source.ssh !== undefined) return false;
  return [source.cwd, source.nice, source.shell, source.keepOutputBytes].some((value) => value !== undefined);
}
