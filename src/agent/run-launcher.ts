import type { Clock } from '../base/clock.ts';
import { EXIT, UserError } from '../base/errors.ts';
import { titleOf } from '../model/assignments.ts';
import type { Probe } from '../model/config.ts';
import type { Result } from '../model/result.ts';
import type { RunningProbe } from '../model/running.ts';
import type { BuiltResult } from '../probes/runner/build-result.ts';
import { skippedRun } from '../probes/runner/job-states.ts';
import { type Run, Runner, type RunnerContext } from '../probes/runner/runner.ts';
import type { Triggered } from '../service/control.ts';
import type { RunCause } from '../store/job-state.ts';
import type { Store } from '../store/store.ts';
import { type ActiveRun, type Ending, endRun, progressOf } from './active-run.ts';
import type { JobCoordinator } from './jobs/coordinator.ts';
import { needsCoordinator } from './jobs/needs.ts';
import type { ProblemResponse } from './problem-response.ts';
import { type RecordedResult, ResultRecorder } from './result-recorder.ts';
import type { Scheduler } from './scheduler/scheduler.ts';

const WAS_REMOVED: Ending = { kind: 'cancelled', reason: 'removed from the kit' };

export interface RunLauncherParts {
  store: Store;
  setting: RunnerContext;
  /** A run is not over until this has resolved. */
  additionsTo?: ProblemResponse['additionsTo'];
  /** Gets each result as it is staged in the store. */
  onResult: (recorded: RecordedResult, probe: Probe) => void;
  /** Calls `record`, and then commits and logs the results that it staged. */
  publishAfter: (record: () => void) => void;
}

/** A probe on one host, with what runs it and what records its runs. */
export interface RunnableProbe {
  title: string;
  runner: Runner;
  recorder: ResultRecorder;
}

/** What the launcher needs of the registry. */
interface Registry {
  clock: Clock;
  scheduler: Pick<Scheduler, 'began' | 'finished'>;
  /** The probe that has this title now. A reload may replace or remove it during a run. */
  find: (title: string) => RunnableProbe | undefined;
  jobs: () => JobCoordinator | undefined;
}

/** Launches, resumes, ends and records runs. A title has at most one run at a time. */
export class RunLauncher {
  readonly #parts: RunLauncherParts;
  readonly #registry: Registry;
  readonly #activeRuns = new Map<string, ActiveRun>();
  /** Scheduled runs that ended as soon as they were started, and wait for `recordEnded`. */
  #ended: { probe: RunnableProbe; active: ActiveRun; run: Run }[] = [];

  constructor(parts: RunLauncherParts, registry: Registry) {
    this.#parts = parts;
    this.#registry = registry;
  }

  get running(): number {
    return this.#activeRuns.size;
  }

  activeRun(title: string): ActiveRun | undefined {
    return this.#activeRuns.get(title);
  }

  inProgress(): RunningProbe[] {
    return [...this.#activeRuns.values()].map((active) => {
      const { probe, remote } = active.start;
      return { probe: probe.name, host: remote?.name, ...progressOf(active) };
    });
  }

  /** Call `recordEnded` once all that are due have been launched. Most built-ins end at once, and so need no promise. */
  launchScheduled(probe: RunnableProbe): void {
    const { title, runner } = probe;
    if (needsCoordinator(runner.probe)) {
      void this.launch(probe, 'schedule');
      return;
    }
    const active: ActiveRun = { runner, start: runner.start() };
    this.#activeRuns.set(title, active);
    const run = runner.begin(active.start);
    if (run instanceof Promise) void this.#recordWhenEnded(probe, active, run);
    else this.#ended.push({ probe, active, run });
  }

  recordEnded(): void {
    const ended = this.#ended;
    if (ended.length === 0) return;
    this.#ended = [];
    this.#parts.publishAfter(() => {
      for (const { probe, active, run } of ended) {
        const result = this.#recordRun(probe, run);
        if (result instanceof Promise) active.finished = result;
      }
    });
  }

  /** Resolves once the run is recorded. Undefined if the agent stopped, and left the run to the next one. */
  launch(probe: RunnableProbe, cause: RunCause): Promise<Result | undefined> {
    const { title, runner } = probe;
    if (cause !== 'schedule') this.#registry.scheduler.began(title);
    const active: ActiveRun = { runner, start: runner.start() };
    this.#activeRuns.set(title, active);
    const jobs = needsCoordinator(runner.probe) ? this.#registry.jobs() : undefined;
    const finished = this.#recordWhenEnded(probe, active, jobs?.run(active, cause) ?? runner.run(active.start));
    jobs?.advance();
    return finished;
  }

  /** Goes on with the jobs that were running or waiting when the last agent stopped. */
  resume(jobs: JobCoordinator): void {
    const { store, setting } = this.#parts;
    const { clock, scheduler, find } = this.#registry;
    for (const { start: stored, run } of jobs.storedRuns()) {
      const title = titleOf(stored);
      if (this.#activeRuns.has(title)) continue;
      const registered = find(title);
      const runner = registered?.runner ?? new Runner(stored.probe, setting);
      // It is still a job's run, also if its name now belongs to a probe.
      const start = runner.probe.timing.job ? { ...stored, probe: runner.probe } : stored;
      const active: ActiveRun = { runner, start, progress: run.progress };
      this.#activeRuns.set(title, active);
      scheduler.began(title);
      const recorder = registered?.recorder ?? new ResultRecorder(store, start.host, start.probe, clock);
      void this.#recordWhenEnded({ title, runner, recorder }, active, jobs.run(active, run.cause, run));
      if (start.probe === stored.probe && run.attempt === undefined) endRun(active, WAS_REMOVED);
    }
  }

  /** Interrupts the run of a probe that has left the kit, unless it is a job that is already running. */
  removed(title: string): void {
    const active = this.#activeRuns.get(title);
    if (active && !(active.start.probe.timing.job && progressOf(active).state === 'running'))
      endRun(active, WAS_REMOVED);
  }

  /** Ends a probe's runs on each of its hosts, or on the remote host `only`, and resolves once they are recorded. */
  async cancel(probe: string, only?: string): Promise<Triggered[]> {
    const picked = [...this.#activeRuns.values()].filter(
      ({ start }) => start.probe.name === probe && (only === undefined || start.remote?.name === only),
    );
    if (picked.length === 0) {
      throw new UserError(`${probe} is not running or waiting; "probe-agent running" shows what is`, EXIT.failure);
    }
    for (const active of picked) endRun(active, { kind: 'cancelled', reason: 'cancelled' });
    return Promise.all(
      picked.map(async ({ start, finished }) => ({ probe, host: start.remote?.name, result: await finished })),
    );
  }

  /** Resolves once every run has ended and is recorded, or is a job's that is left to the next agent. */
  async stop(): Promise<void> {
    const activeRuns = [...this.#activeRuns.values()];
    for (const active of activeRuns) endRun(active, { kind: 'agent_stopped', reason: 'stopped' });
    await Promise.all(activeRuns.map(({ finished }) => finished));
  }

  /** For a run that the agent did not make: a heartbeat's, or one that is skipped. */
  recordOther({ recorder }: RunnableProbe, run: Run): void {
    const result = this.#record(run, recorder);
    this.#registry.jobs()?.finished(run, result);
  }

  /** For a time that is due while the previous run is still going. */
  recordOverlap({ title, recorder, runner }: RunnableProbe): void {
    const active = this.#activeRuns.get(title);
    const current = active?.runner ?? runner;
    const waitsFor = active?.progress?.reason;
    const starved = current.starvedRun();
    if (starved !== undefined) this.#record(starved, recorder);
    else if (runner.probe.timing.job || waitsFor !== undefined) {
      const start = runner.start();
      this.#registry.jobs()?.markHandled(start);
      this.#record(
        skippedRun(start, `the previous run is still ${waitsFor ? `waiting ${waitsFor}` : 'going'}`),
        recorder,
      );
    } else this.#parts.onResult(recorder.recordOverlap(current.start()), runner.probe);
  }

  #recordWhenEnded(
    probe: RunnableProbe,
    active: ActiveRun,
    ended: Promise<Run | undefined>,
  ): Promise<Result | undefined> {
    active.finished = ended.then((run) =>
      run ? this.#recordRun(probe, run) : void this.#activeRuns.delete(probe.title),
    );
    return active.finished;
  }

  /** A promise if the result has to wait for evidence or a repair. */
  #recordRun(probe: RunnableProbe, run: Run): Result | Promise<Result> {
    const recorder = this.#recorderOf(probe);
    const built = recorder.build(run);
    const pending = this.#parts.additionsTo?.(run, built);
    if (pending === undefined) return this.#finish(probe.title, run, recorder, built);
    return pending.then((additions) => {
      const current = this.#recorderOf(probe);
      const rebuilt = current.build(run);
      Object.assign(rebuilt.result, additions);
      return this.#finish(probe.title, run, current, rebuilt);
    });
  }

  /** If the probe changed during its run, its new recorder is the one that the scheduler asks. */
  #recorderOf(probe: RunnableProbe): ResultRecorder {
    return (this.#registry.find(probe.title) ?? probe).recorder;
  }

  #finish(title: string, run: Run, recorder: ResultRecorder, built: BuiltResult): Result {
    this.#activeRuns.delete(title);
    const result = this.#record(run, recorder, built);
    this.#registry.scheduler.finished(title, result.outcome);
    this.#registry.jobs()?.finished(run, result);
    return result;
  }

  #record(run: Run, recorder: ResultRecorder, built?: BuiltResult): Result {
    const recorded = recorder.record(run, built);
    this.#parts.onResult(recorded, run.probe);
    return recorded.result;
  }
}
