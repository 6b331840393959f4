import type { Probe } from '../model/config.ts';
import type { RunInProgress } from '../model/running.ts';
import type { History } from '../model/schedule/due.ts';
import { defineState, type StateOf, type StateStore } from './state.ts';

/** Why a run was started. */
export type RunCause = 'schedule' | 'boot' | 'after' | 'trigger';

/** A job's run, from when it is due until its result is stored. */
export interface StoredRun {
  cause: RunCause;
  progress: RunInProgress;
  /** The attempt that was started last. It is stored before that starts, so none is ever started twice. */
  attempt?: number;
  /** The job's settings without its command, for the result of a job that has left the kit by then. */
  probe: Omit<Probe, 'source' | 'ping'>;
}

/** What the agent remembers of a job, or of a probe with `after`, `lock` or `at: boot`. */
export interface JobState {
  /** The schedule that `handledUntil` applies to. */
  schedule: string;
  handledUntil?: number;
  /** The id of the last boot that needs no run. */
  boot?: string;
  /** The names in its `after` that have succeeded since it last followed them, the most recent last. */
  succeeded?: string[];
  run?: StoredRun;
}

/** Keyed by `host/probe` for a remote host, and by `/probe` for the agent's own, whose name may change. */
export const jobStates: StateOf<JobState> = defineState('job/');

export function jobKey(probe: string, remoteHost = ''): string {
  return `${remoteHost}/${probe}`;
}

/** A job's part of its history. Empty for an ordinary probe. */
export function jobHistory(state: StateStore, host: string, probe: string): Pick<History, 'handledUntil' | 'running'> {
  const table = jobStates(state);
  const job = table.get(jobKey(probe, host)) ?? table.get(jobKey(probe));
  return job === undefined ? {} : { handledUntil: job.handledUntil, running: job.run?.progress };
}
