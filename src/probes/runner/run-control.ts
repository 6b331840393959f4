import { Abort } from './deadline.ts';

/** How a caller takes part in a run. */
export interface RunHooks {
  /** The attempt that an earlier agent started. It is followed to its end, and never started again. */
  adoptedAttempt?: number;
  beforeAttempt?(attempt: number): void;
}

/** What has been asked of one run, and what has become of it. */
export class RunControl {
  /** No further attempt starts, and one that the agent runs itself ends. */
  readonly stop: Abort = new Abort();
  /** Also ends an attempt that runs in a unit of its own. */
  readonly cancel: Abort = new Abort();
  /** The agent stops, and leaves a job in a unit running. */
  readonly detach: Abort = new Abort();
  readonly hooks: RunHooks | undefined;
  /** The result's message, if the run is interrupted. */
  interruption: string | undefined;
  /** How the last attempt ended, if a supervisor watched it. */
  ending: 'ended' | 'interrupted' | 'detached' | undefined;
  /** Set when the last attempt ended at another time than now, because the agent was down. */
  durationMs: number | undefined;

  constructor(hooks?: RunHooks) {
    this.hooks = hooks;
  }
}
