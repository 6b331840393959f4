import { type Assignment, titleOf } from '../../model/assignments.ts';
import { type Config, DEFAULT_JOB_CONCURRENCY, type Probe } from '../../model/config.ts';
import type { Result } from '../../model/result.ts';
import type { RunInProgress } from '../../model/running.ts';
import { skippedRun } from '../../probes/runner/job-states.ts';
import type { Run, Runner, RunStart } from '../../probes/runner/runner.ts';
import { type JobState, jobKey, jobStates, type RunCause, type StoredRun } from '../../store/job-state.ts';
import type { StateTable } from '../../store/state.ts';
import type { Store } from '../../store/store.ts';
import type { Host } from '../../system/host/host.ts';
import { type ActiveRun, progressOf } from '../active-run.ts';
import { bootTime, readBootId } from './boot.ts';
import {
  type DependencyFacts,
  type LastRun,
  lastRunOf,
  notRunBecause,
  type Readiness,
  readiness,
} from './dependencies.ts';
import { needsCoordinator } from './needs.ts';
import { type Claim, type QueuedRun, RunQueue } from './run-queue.ts';
import { type UnfinishedRun, unfinishedRuns } from './unfinished-runs.ts';

export interface CoordinatorParts {
  store: Store;
  hostName: string;
  host: Host;
  /** Writes what is staged in the store now, and lets the outputs send it. */
  publish(): void;
  /** The runner of an assignment as the kit has it now. */
  runner(title: string): Runner | undefined;
  isActive(title: string): boolean;
  /** Starts a run, or records an overlap if one is active. */
  launch(title: string, cause: RunCause): void;
  /** Records that a run was not made. */
  skip(title: string, reason: string): void;
}

const READY: Readiness = { kind: 'ready' };

/** Decides when jobs may run, by `after`, `lock`, `at: boot` and `job_concurrency`, and stores their runs in progress. */
export class JobCoordinator {
  readonly #parts: CoordinatorParts;
  readonly #states: StateTable<JobState>;
  readonly #queue = new RunQueue();
  readonly #bootId: string;
  readonly #claims = new Map<string, Claim>();
  readonly #lastRuns = new Map<string, LastRun>();
  #assignments: Assignment[] = [];
  /** For each name in an `after`, the probes that wait for it. */
  #followers = new Map<string, Probe[]>();
  #isStopped = false;
  #isPublishPending = false;

  constructor(parts: CoordinatorParts) {
    this.#parts = parts;
    this.#states = jobStates(parts.store.state);
    this.#bootId = readBootId(parts.host);
  }

  /** Call it before the scheduler gets these assignments. A job that is new, or has a new schedule, has missed nothing. */
  apply(assignments: Assignment[], { jobConcurrency }: Pick<Config, 'jobConcurrency'>): void {
    const { store, hostName } = this.#parts;
    this.#queue.limit = jobConcurrency ?? DEFAULT_JOB_CONCURRENCY;
    this.#assignments = assignments.filter(({ probe }) => needsCoordinator(probe));
    const wanted = new Set(this.#assignments.map(keyOf));
    for (const [key, { run }] of this.#states.list().filter(([each]) => !wanted.has(each))) {
      if (run === undefined) this.#states.delete(key);
      else this.#states.set(key, { schedule: '', run });
    }
    this.#followers = new Map();
    for (const assignment of this.#assignments) {
      const { probe } = assignment;
      const { every, at, cron, timezone, untimed, job, after = [] } = probe.timing;
      const schedule = JSON.stringify([every, at, cron, timezone, untimed, job]);
      const known = this.#states.get(keyOf(assignment));
      const fresh = { schedule, ...(job && { handledUntil: Date.now(), boot: this.#bootId }) };
      const succeeded = known?.succeeded?.filter((name) => after.includes(name));
      this.#states.set(keyOf(assignment), {
        ...(known?.schedule === schedule ? known : fresh),
        succeeded,
        run: known?.run,
      });
      for (const name of after) this.#followers.set(name, [...(this.#followers.get(name) ?? []), probe]);
    }
    for (const name of this.#lastRuns.keys()) if (!this.#followers.has(name)) this.#lastRuns.delete(name);
    for (const result of store.latest(hostName)) {
      const { probe } = result;
      if (this.#followers.has(probe) && !this.#lastRuns.has(probe)) this.#lastRuns.set(probe, lastRunOf(result));
    }
  }

  storedRuns(): UnfinishedRun[] {
    return unfinishedRuns(this.#states, this.#parts.hostName);
  }

  /** Waits for the run's turn, and makes it. Undefined if the next agent is to go on with it. Call `advance` next. */
  async run(active: ActiveRun, cause: RunCause, stored?: StoredRun): Promise<Run | undefined> {
    const title = titleOf(active.start);
    const { locks = [], timing } = active.start.probe;
    const claim: Claim = { title, locks, isJob: timing.job === true };
    if (stored?.attempt !== undefined) {
      this.#claims.set(title, claim);
      this.#queue.hold(claim);
      return this.#makeRun(active, cause, stored.attempt);
    }
    if (stored === undefined) this.markHandled(active.start);
    if (cause === 'boot') this.#update(active.start, { boot: this.#bootId });
    const obstacle = await this.#waitForTurn(active, claim, cause);
    const { ending, start } = active;
    if (ending?.kind === 'agent_stopped' && claim.isJob) return undefined;
    if (ending !== undefined || obstacle !== undefined) {
      const run = skippedRun({ ...start, time: Date.now() }, obstacle ?? '');
      return ending ? { ...run, interrupted: true, interruption: `${ending.reason} before it had started` } : run;
    }
    // The kit may have changed while it waited.
    active.runner = this.#parts.runner(title) ?? active.runner;
    active.start = { ...start, probe: active.runner.probe, time: Date.now() };
    active.progress = { run_id: start.id, state: 'running', since: new Date(active.start.time).toISOString() };
    this.markHandled(start);
    if (cause !== 'trigger') this.#update(start, { succeeded: undefined });
    return this.#makeRun(active, cause);
  }

  /** Notes that a job's scheduled times up to now need no catching up. */
  markHandled(start: RunStart): void {
    if (start.probe.timing.job) this.#update(start, { handledUntil: Date.now() });
  }

  /** Takes the result of every run but an overlap, in the turn in which it is staged, so that one commit stores both. */
  finished(start: RunStart, result: Result): void {
    const { outcome } = result;
    const title = titleOf(start);
    const claim = this.#claims.get(title);
    const followers = this.#followers.get(title);
    if (claim === undefined && followers === undefined) return;
    if (claim !== undefined) {
      this.#claims.delete(title);
      this.#queue.release(claim);
      this.#update(start, { run: undefined });
    }
    // An interrupted probe runs again by itself, which a job does not.
    if (followers !== undefined && (outcome !== 'interrupted' || start.probe.timing.job)) {
      this.#lastRuns.set(title, lastRunOf(result));
      for (const probe of followers) {
        const others = this.#succeeded(probe).filter((name) => name !== title);
        this.#update({ probe }, { succeeded: outcome === 'success' ? [...others, title] : others });
        if (outcome !== 'success' && probe.timing.untimed === 'request' && !this.#parts.isActive(probe.name)) {
          this.#parts.skip(probe.name, notRunBecause(title, outcome));
        }
      }
    }
    this.advance();
  }

  /** Starts what a boot or another's success has made due, and whatever no longer has to wait. */
  advance(): void {
    if (this.#isStopped) return;
    for (const assignment of this.#assignments) {
      const { untimed, after } = assignment.probe.timing;
      if (untimed === 'boot') this.#startAtBoot(assignment);
      else if (untimed === 'request' && after !== undefined) this.#follow(assignment.probe, after);
    }
    this.#queue.advance();
  }

  /** Nothing starts after it. */
  stop(): void {
    this.#isStopped = true;
  }

  #startAtBoot(assignment: Assignment): void {
    const title = titleOf(assignment);
    const state = this.#states.get(keyOf(assignment));
    if (state?.boot === this.#bootId) return;
    if (!this.#parts.isActive(title)) this.#parts.launch(title, 'boot');
    // A run that has waited since an earlier boot serves for this one.
    else if (state?.run !== undefined && state.run.attempt === undefined)
      this.#update(assignment, { boot: this.#bootId });
  }

  #follow(probe: Probe, after: string[]): void {
    const succeeded = this.#succeeded(probe);
    if (succeeded.length < after.length) return;
    // The last success always counts. An earlier one may be from a period that has ended since.
    if (this.#readiness(succeeded.slice(0, -1), succeeded).kind !== 'ready') return;
    this.#update({ probe }, { succeeded: undefined });
    this.#parts.launch(probe.name, 'after');
  }

  /** Resolves when the run may start or was ended, or with the reason why it will not be made. */
  #waitForTurn(active: ActiveRun, claim: Claim, cause: RunCause): Promise<string | undefined> {
    return new Promise((resolve) => {
      const queued: QueuedRun = {
        ...claim,
        readiness: () => {
          const { probe } = this.#parts.runner(claim.title) ?? active.runner;
          queued.locks = probe.locks ?? [];
          if (cause === 'trigger' || cause === 'after') return READY;
          return this.#readiness(probe.timing.after ?? [], this.#succeeded(probe));
        },
        onWait: (reason) => {
          if (reason !== active.progress?.reason) this.#setProgress(active, cause, { state: 'waiting', reason });
        },
        onAdmit: () => resolve(undefined),
        onBlock: resolve,
      };
      this.#setProgress(active, cause, { state: 'waiting' });
      this.#claims.set(claim.title, queued);
      this.#queue.add(queued);
      active.onEnd = () => resolve(undefined);
    });
  }

  #makeRun(active: ActiveRun, cause: RunCause, adoptedAttempt?: number): Promise<Run | undefined> {
    const beforeAttempt = (attempt: number): void => {
      if (!active.start.probe.timing.job) return;
      this.#storeRun(active, cause, attempt);
      // Otherwise the agent that starts after a power cut would not know of this run, and would make it again.
      this.#parts.store.requireFlush();
      this.#parts.publish();
    };
    return active.runner
      .run(active.start, { adoptedAttempt, beforeAttempt })
      .then((run) => (run.detached ? undefined : run));
  }

  #setProgress(active: ActiveRun, cause: RunCause, change: Partial<RunInProgress>): void {
    active.progress = { ...progressOf(active), ...change };
    this.#storeRun(active, cause);
    if (change.reason === undefined || this.#isPublishPending) return;
    this.#isPublishPending = true;
    setImmediate(() => {
      this.#isPublishPending = false;
      if (!this.#isStopped) this.#parts.publish();
    });
  }

  #storeRun(active: ActiveRun, cause: RunCause, attempt?: number): void {
    const [start, progress] = [active.start, progressOf(active)];
    const { source: _source, ping: _ping, ...probe } = start.probe;
    if (probe.timing.job) this.#update(start, { run: { cause, progress, attempt, probe } });
  }

  #readiness(names: string[], succeeded: string[]): Readiness {
    if (names.length === 0) return READY;
    const now = Date.now();
    const facts: DependencyFacts = {
      probe: (name) => this.#parts.runner(name)?.probe,
      lastRun: (name) => this.#lastRuns.get(name),
      isActive: (name) => this.#parts.isActive(name),
      bootTime: bootTime(now),
    };
    return readiness(names, succeeded, facts, now);
  }

  #succeeded(probe: Probe): string[] {
    return this.#states.get(keyOf({ probe }))?.succeeded ?? [];
  }

  #update(assignment: Pick<Assignment, 'probe' | 'remote'>, change: Partial<JobState>): void {
    const key = keyOf(assignment);
    this.#states.set(key, { schedule: '', ...this.#states.get(key), ...change });
  }
}

function keyOf({ probe, remote }: Pick<Assignment, 'probe' | 'remote'>): string {
  return jobKey(probe.name, remote?.name);
}
