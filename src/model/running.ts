/** A run that has no result yet. */
export interface RunInProgress {
  run_id: string;
  state: 'running' | 'waiting';
  /** When it took this state, in UTC. */
  since: string;
  /** What it waits for. */
  reason?: string;
}

/** A line of `probe-agent running --json`. `host` names a remote host. */
export interface RunningProbe extends RunInProgress {
  probe: string;
  host?: string;
}

export const NOT_RUN_YET = 'has not run yet';
