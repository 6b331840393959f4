import { type Clock, systemClock } from '../base/clock.ts';
import { EXIT, UserError } from '../base/errors.ts';
import { SECOND } from '../base/text/quantity.ts';
import { type Assignment, assign, titleOf } from '../model/assignments.ts';
import type { Config } from '../model/config.ts';
import { isHeartbeat } from '../model/heartbeat.ts';
import type { Result } from '../model/result.ts';
import { isDone } from '../model/schedule/due.ts';
import { Connections } from '../probes/runner/connections.ts';
import { skippedRun } from '../probes/runner/job-states.ts';
import { type Run, Runner } from '../probes/runner/runner.ts';
import type { Triggered } from '../service/control.ts';
import { jobStates } from '../store/job-state.ts';
import { identify } from './identity.ts';
import type { JobCoordinator } from './jobs/coordinator.ts';
import type { Heartbeats } from './jobs/heartbeats.ts';
import { needsCoordinator } from './jobs/needs.ts';
import { closeOtherPeriods } from './period-recorder.ts';
import { ResultRecorder } from './result-recorder.ts';
import { RunLauncher, type RunLauncherParts, type RunnableProbe } from './run-launcher.ts';
import { Scheduler } from './scheduler/scheduler.ts';
import { triggerTargets } from './trigger-targets.ts';

const REVIEW_PERIODS_EVERY_MS = 5 * SECOND;

export interface ProbeRegistryParts extends RunLauncherParts {
  clock?: Clock;
  maxSleepMs: number;
  /** The assignment of this title was changed or removed. */
  onRemove: (title: string) => void;
  onWake: () => void;
  onClockStep: (ms: number) => void;
  /** Commits what is staged, and lets the outputs send it. */
  publish: () => void;
  warn: (message: string) => void;
}

interface RegisteredProbe extends RunnableProbe {
  assignment: Assignment;
  identity: string;
}

/**
 * Keeps an agent's enabled probes in step with its config, and hands each to the launcher when it is due or triggered.
 * A probe has one assignment for each of its hosts, keyed by its title.
 */
export class ProbeRegistry {
  readonly host: string;
  readonly runs: RunLauncher;
  readonly #parts: ProbeRegistryParts;
  readonly #scheduler: Scheduler;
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
        if (!this.#isActive(name)) this.runs.launchScheduled(this.#registered(name));
      },
      afterStarts: () => this.runs.recordEnded(),
      overlap: (name) => this.runs.recordOverlap(this.#registered(name)),
      onWake: () => {
        parts.onWake();
        if (this.#clock.monotonic() - this.#periodsReviewedAt >= REVIEW_PERIODS_EVERY_MS) this.#reviewPeriods();
      },
      clockStepped: parts.onClockStep,
    });
    this.runs = new RunLauncher(parts, {
      clock: this.#clock,
      scheduler: this.#scheduler,
      find: (name) => this.#probes.get(name),
      jobs: () => this.#jobs,
    });
  }

  /** The longest that a run started after its time, since the last call. */
  takeLateness(): number {
    const worst = this.#latenessMs;
    this.#latenessMs = 0;
    return worst;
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
        isActive: (name) => this.#isActive(name),
        launch: (name, cause) => {
          const probe = this.#registered(name);
          if (this.#isActive(name)) this.runs.recordOverlap(probe);
          else if (!this.#isDone(name) || cause === 'boot') void this.runs.launch(probe, cause);
        },
        skip: (name, reason) => {
          const probe = this.#probes.get(name);
          if (probe && !this.#isDone(name)) this.runs.recordOther(probe, skippedRun(probe.runner.start(), reason));
        },
      });
    }
    const { stateDir } = setting;
    if (this.#heartbeats === undefined && stateDir !== undefined && on.some(isHeartbeat)) {
      const record = (run: Run): void => this.runs.recordOther(this.#registered(titleOf(run)), run);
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
      if (!this.#probes.has(name)) this.runs.removed(name);
    }
    if (this.#jobs !== undefined) this.runs.resume(this.#jobs);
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

  /** Resolves once every run has ended and is recorded, or is a job's that is left to the next agent. */
  stop(): Promise<void> {
    this.#scheduler.stop();
    this.#jobs?.stop();
    this.#heartbeats?.stop();
    this.#probes = new Map();
    return this.runs.stop();
  }

  /** Waits for any run in progress first. Undefined if the probe has already succeeded in this period, and is not run. */
  async #runNow(name: string, force: boolean): Promise<Result | undefined> {
    for (let active = this.runs.activeRun(name); active; active = this.runs.activeRun(name)) await active.finished;
    if (!force && this.#isDone(name)) return undefined;
    const result = await this.runs.launch(this.#registered(name), 'trigger');
    if (result !== undefined) return result;
    throw new UserError(
      `the agent has stopped; the next one goes on with ${name}, and records its result`,
      EXIT.unavailable,
    );
  }

  #isActive(name: string): boolean {
    return this.runs.activeRun(name) !== undefined;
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
      title: titleOf(assignment),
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
      recorder.reviewPeriods(this.host, this.#isActive(name) || isHeartbeat(runner.probe));
    }
    if (this.#parts.store.state.hasChanges) this.#parts.publish();
  }

  #registered(name: string): RegisteredProbe {
    const registered = this.#probes.get(name);
    if (registered === undefined) throw new UserError(`the agent is not running a probe ${name}`, EXIT.usage);
    return registered;
  }
}
