import { type Clock, systemClock } from '../base/clock.ts';
import { EXIT, UserError } from '../base/errors.ts';
import { SECOND } from '../base/text/quantity.ts';
import { type Assignment, assign, titleOf } from '../model/assignments.ts';
import type { Config, Probe } from '../model/config.ts';
import { isHeartbeat } from '../model/heartbeat.ts';
import type { Result } from '../model/result.ts';
import type { RunningProbe } from '../model/running.ts';
import { isDone } from '../model/schedule/due.ts';
import type { BuiltResult } from '../probes/runner/build-result.ts';
import { Connections } from '../probes/runner/connections.ts';
import { skippedRun } from '../probes/runner/job-states.ts';
import { type Run, Runner, type RunnerContext } from '../probes/runner/runner.ts';
import type { Triggered } from '../service/control.ts';
import { jobStates, type RunCause } from '../store/job-state.ts';
import type { Store } from '../store/store.ts';
import { type ActiveRun, type Ending, endRun, progressOf } from './active-run.ts';
import { identify } from './identity.ts';
import type { JobCoordinator } from './jobs/coordinator.ts';
import type { Heartbeats } from './jobs/heartbeats.ts';
import { needsCoordinator } from './jobs/needs.ts';
import { closeOtherPeriods } from './period-recorder.ts';
import type { ProblemResponse } from './problem-response.ts';
import { type RecordedResult, ResultRecorder } from './result-recorder.ts';
import { Scheduler } from './scheduler/scheduler.ts';
import { triggerTargets } from './trigger-targets.ts';

const REVIEW_PERIODS_EVERY_MS = 5 * SECOND;
const WAS_REMOVED: Ending = { kind: 'cancelled', reason: 'removed from the kit' };

export interface ProbeRegistryParts {
  clock?: Clock;
  store: Store;
  setting: RunnerContext;
  maxSleepMs: number;
  /** A run is not over until this has resolved. */
  additionsTo?: ProblemResponse['additionsTo'];
  /** Gets each result as it is staged in the store. */
  onResult: (recorded: RecordedResult, probe: Probe) => void;
  /** The assignment of this title was changed or removed. */
  onRemove: (title: string) => void;
  onWake: () => void;
  onClockStep: (ms: number) => void;
  /** Commits what is staged, and lets the outputs send it. */
  publish: () => void;
  warn: (message: string) => void;
}

interface RegisteredProbe {
  assignment: Assignment;
  identity: string;
  runner: Runner;
  recorder: ResultRecorder;
}

/**
 * An agent's enabled probes: it starts their runs when they are due, and records the results. A probe has one
 * assignment for each of its hosts, keyed by its title.
 */
export class ProbeRegistry {
  readonly host: string;
  readonly #parts: ProbeRegistryParts;
  readonly #scheduler: Scheduler;
  readonly #activeRuns = new Map<string, ActiveRun>();
  readonly #connections = new Connections();
  #probes = new Map<string, RegisteredProbe>();
  #jobs: JobCoordinator | undefined;
  #heartbeats: Heartbeats | undefined;
  #latenessMs = 0;
  readonly #clock: Clock;
  #periodsReviewedAt = -Infinity;

  constructor(parts: ProbeRegistryParts) {
    this.#parts = parts;
    this.host = parts.setting.hostName;
    this.#clock = parts.clock ?? systemClock;
    this.#scheduler = new Scheduler({
      clock: this.#clock,
      host: this.host,
      maxSleepMs: parts.maxSleepMs,
      history: (name) => this.#registered(name).recorder.history,
      start: (name, lateMs) => {
        this.#latenessMs = Math.max(this.#latenessMs, lateMs);
        // A probe that was removed and added again may still be ending its last run.
        if (!this.#activeRuns.has(name)) void this.#launch(name, 'schedule');
      },
      overlap: (name) => this.#recordOverlap(name),
      onWake: () => {
        parts.onWake();
        if (this.#clock.monotonic() - this.#periodsReviewedAt >= REVIEW_PERIODS_EVERY_MS) this.#reviewPeriods();
      },
      clockStepped: parts.onClockStep,
    });
  }

  get running(): number {
    return this.#activeRuns.size;
  }

  /** The longest that a run started after its time, since the last call. */
  takeLateness(): number {
    const worst = this.#latenessMs;
    this.#latenessMs = 0;
    return worst;
  }

  inProgress(): RunningProbe[] {
    return [...this.#activeRuns.values()].map((active) => {
      const { probe, remote } = active.start;
      return { probe: probe.name, host: remote?.name, ...progressOf(active) };
    });
  }

  /** Loads the code for jobs and heartbeats, if this config needs it. Call it before `apply`. */
  async prepare({ probes }: Config): Promise<void> {
    const { store, setting, publish, warn } = this.#parts;
    const shared = { store, hostName: this.host, publish };
    const on = probes.filter(({ enabled }) => enabled);
    if (this.#jobs === undefined && (on.some(needsCoordinator) || jobStates(store.state).list().length > 0)) {
      this.#jobs = new (await import('./jobs/coordinator.ts')).JobCoordinator({
        ...shared,
        host: setting.host,
        runner: (name) => this.#probes.get(name)?.runner,
        isActive: (name) => this.#activeRuns.has(name),
        launch: (name, cause) => {
          if (this.#activeRuns.has(name)) this.#recordOverlap(name);
          else if (!this.#isDone(name) || cause === 'boot') void this.#launchNow(name, cause);
        },
        skip: (name, reason) => {
          const runner = this.#probes.get(name)?.runner;
          if (runner !== undefined && !this.#isDone(name)) this.#recordElsewhere(skippedRun(runner.start(), reason));
        },
      });
    }
    const { stateDir } = setting;
    if (this.#heartbeats === undefined && stateDir !== undefined && on.some(isHeartbeat)) {
      const record = (run: Run): void => this.#recordElsewhere(run);
      this.#heartbeats = new (await import('./jobs/heartbeats.ts')).Heartbeats({ ...shared, stateDir, warn, record });
    }
  }

  /** A probe that changed finishes the run that it is in. One that was removed is interrupted, but for a running job. */
  apply(config: Config): void {
    const { probes } = config;
    const before = this.#probes;
    const on = probes.filter(({ enabled }) => enabled);
    const assignments = assign(on, this.host);
    this.#jobs?.apply(assignments, config);
    this.#probes = new Map(assignments.map((each) => [titleOf(each), this.#register(each, before.get(titleOf(each)))]));
    for (const [name, registered] of before) {
      if (this.#probes.get(name) !== registered) this.#parts.onRemove(name);
      const active = this.#probes.has(name) ? undefined : this.#activeRuns.get(name);
      if (active && !(active.start.probe.timing.job && progressOf(active).state === 'running'))
        endRun(active, WAS_REMOVED);
    }
    if (this.#jobs !== undefined) this.#resume(this.#jobs);
    const keys = [...this.#probes.values()].map(({ assignment }) => `${assignment.host}/${assignment.probe.name}`);
    closeOtherPeriods(this.#parts.store, new Set(keys), this.#clock.now());
    this.#reviewPeriods();
    this.#scheduler.set(
      [...this.#probes]
        .filter(([, { runner }]) => !isHeartbeat(runner.probe))
        .map(([name, registered]) => ({
          name,
          timing: registered.runner.probe.timing,
          changed: registered !== before.get(name),
        })),
    );
    this.#heartbeats?.apply(on.filter(isHeartbeat));
    this.#jobs?.advance();
  }

  /** Runs a probe now on each of its hosts, or on the remote host `only`. */
  async trigger(probe: string, force: boolean, only?: string): Promise<Triggered[]> {
    const assignments = [...this.#probes.values()].map(({ assignment }) => assignment);
    const picked = triggerTargets(assignments, probe, this.host, only);
    return Promise.all(
      picked.map(async (each) => ({
        probe,
        host: each.remote?.name,
        result: await this.#runNow(titleOf(each), force),
      })),
    );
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
    this.#scheduler.stop();
    this.#jobs?.stop();
    this.#heartbeats?.stop();
    this.#probes = new Map();
    const activeRuns = [...this.#activeRuns.values()];
    for (const active of activeRuns) endRun(active, { kind: 'agent_stopped', reason: 'stopped' });
    await Promise.all(activeRuns.map(({ finished }) => finished));
  }

  /** Waits for any run in progress first. Undefined if the probe has already succeeded in this period, and is not run. */
  async #runNow(name: string, force: boolean): Promise<Result | undefined> {
    for (let active = this.#activeRuns.get(name); active; active = this.#activeRuns.get(name)) await active.finished;
    if (!force && this.#isDone(name)) return undefined;
    const result = await this.#launchNow(name, 'trigger');
    if (result !== undefined) return result;
    throw new UserError(
      `the agent has stopped; the next one goes on with ${name}, and records its result`,
      EXIT.unavailable,
    );
  }

  #isDone(name: string): boolean {
    const { runner, recorder } = this.#registered(name);
    return isDone(runner.probe.timing, recorder.history, this.#clock.now());
  }

  #register(assignment: Assignment, known: RegisteredProbe | undefined): RegisteredProbe {
    const identity = identify(assignment);
    const route = this.#connections.routeOf(assignment);
    if (known?.identity === identity) return known;
    const { setting, store } = this.#parts;
    const { probe, host } = assignment;
    return {
      assignment,
      identity,
      runner: new Runner(probe, setting, route),
      recorder: new ResultRecorder(store, host, probe, this.#clock),
    };
  }

  #reviewPeriods(): void {
    this.#periodsReviewedAt = this.#clock.monotonic();
    for (const [name, { recorder, runner }] of this.#probes) {
      // A heartbeat's report may come at any time in its period.
      recorder.reviewPeriods(this.host, this.#activeRuns.has(name) || isHeartbeat(runner.probe));
    }
    if (this.#parts.store.state.hasChanges) this.#parts.publish();
  }

  #registered(name: string): RegisteredProbe {
    const registered = this.#probes.get(name);
    if (registered === undefined) throw new UserError(`the agent is not running a probe ${name}`, EXIT.usage);
    return registered;
  }

  /** Starts a run at another time than a scheduled one. */
  #launchNow(name: string, cause: RunCause): Promise<Result | undefined> {
    this.#scheduler.began(name);
    return this.#launch(name, cause);
  }

  #launch(name: string, cause: RunCause): Promise<Result | undefined> {
    const { runner, recorder } = this.#registered(name);
    const active: ActiveRun = { runner, start: runner.start() };
    this.#activeRuns.set(name, active);
    const jobs = needsCoordinator(runner.probe) ? this.#jobs : undefined;
    const finished = this.#recordWhenEnded(active, jobs?.run(active, cause) ?? runner.run(active.start), recorder);
    jobs?.advance();
    return finished;
  }

  /** Goes on with the jobs that were running or waiting when the last agent stopped. */
  #resume(jobs: JobCoordinator): void {
    const { store, setting } = this.#parts;
    for (const { start: stored, run } of jobs.storedRuns()) {
      const name = titleOf(stored);
      if (this.#activeRuns.has(name)) continue;
      const registered = this.#probes.get(name);
      const runner = registered?.runner ?? new Runner(stored.probe, setting);
      // It is still a job's run, also if its name now belongs to a probe.
      const start = runner.probe.timing.job ? { ...stored, probe: runner.probe } : stored;
      const active: ActiveRun = { runner, start, progress: run.progress };
      this.#activeRuns.set(name, active);
      this.#scheduler.began(name);
      const recorder = registered?.recorder ?? new ResultRecorder(store, start.host, start.probe, this.#clock);
      void this.#recordWhenEnded(active, jobs.run(active, run.cause, run), recorder);
      if (start.probe === stored.probe && run.attempt === undefined) endRun(active, WAS_REMOVED);
    }
  }

  #recordWhenEnded(
    active: ActiveRun,
    ended: Promise<Run | undefined>,
    recorder: ResultRecorder,
  ): Promise<Result | undefined> {
    const name = titleOf(active.start);
    active.finished = ended.then(async (run) => {
      if (run === undefined) return void this.#activeRuns.delete(name);
      // If the probe changed meanwhile, its new recorder is the one that the scheduler asks.
      const current = (): ResultRecorder => this.#probes.get(name)?.recorder ?? recorder;
      let built = current().build(run);
      const pending = this.#parts.additionsTo?.(run, built);
      if (pending !== undefined) {
        const additions = await pending;
        built = current().build(run);
        Object.assign(built.result, additions);
      }
      this.#activeRuns.delete(name);
      const result = this.#record(run, current(), built);
      this.#scheduler.finished(name, result.outcome);
      this.#jobs?.finished(run, result);
      return result;
    });
    return active.finished;
  }

  /** For a run that the agent did not make: a heartbeat's, or one that is skipped. */
  #recordElsewhere(run: Run): void {
    const result = this.#record(run, this.#registered(titleOf(run)).recorder);
    this.#jobs?.finished(run, result);
  }

  #record(run: Run, recorder: ResultRecorder, built?: BuiltResult): Result {
    const recorded = recorder.record(run, built);
    this.#parts.onResult(recorded, run.probe);
    return recorded.result;
  }

  #recordOverlap(name: string): void {
    const { recorder, runner } = this.#registered(name);
    const active = this.#activeRuns.get(name);
    const current = active?.runner ?? runner;
    const waitsFor = active?.progress?.reason;
    const starved = current.starvedRun();
    if (starved !== undefined) this.#record(starved, recorder);
    else if (runner.probe.timing.job || waitsFor !== undefined) {
      const start = runner.start();
      this.#jobs?.markHandled(start);
      this.#record(
        skippedRun(start, `the previous run is still ${waitsFor ? `waiting ${waitsFor}` : 'going'}`),
        recorder,
      );
    } else this.#parts.onResult(recorder.recordOverlap(current.start()), runner.probe);
  }
}
