import { type Clock, systemClock } from '../base/clock.ts';
import { EXIT, UserError } from '../base/errors.ts';
import { SECOND } from '../base/text/quantity.ts';
import { type Assignment, assign, titleOf } from '../model/assignments.ts';
import type { Config, Probe } from '../model/config.ts';
import type { Result } from '../model/result.ts';
import { isDone } from '../model/schedule/due.ts';
import { Connections } from '../probes/runner/connections.ts';
import { Runner, type RunnerContext } from '../probes/runner/runner.ts';
import type { Triggered } from '../service/control.ts';
import type { Store } from '../store/store.ts';
import { identify } from './identity.ts';
import { closeOtherPeriods } from './period-recorder.ts';
import { type RecordedResult, ResultRecorder } from './result-recorder.ts';
import { Scheduler } from './scheduler/scheduler.ts';

const REVIEW_PERIODS_EVERY_MS = 5 * SECOND;

export interface ProbeRegistryParts {
  clock?: Clock;
  store: Store;
  setting: RunnerContext;
  maxSleepMs: number;
  /** Gets each result as it is staged in the store. */
  onResult: (recorded: RecordedResult, probe: Probe) => void;
  /** The assignment of this title was changed or removed. */
  onRemove: (title: string) => void;
  onWake: () => void;
  /** State is staged in the store, and no result may come to commit it. */
  onStateChange?: () => void;
  onClockStep: (ms: number) => void;
}

interface RegisteredProbe {
  assignment: Assignment;
  identity: string;
  runner: Runner;
  recorder: ResultRecorder;
}

interface ActiveRun {
  runner: Runner;
  finished: Promise<Result>;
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
        if (!this.#activeRuns.has(name)) void this.#launch(name);
      },
      overlap: (name) => {
        const { recorder, runner } = this.#registered(name);
        const active = this.#activeRuns.get(name)?.runner ?? runner;
        const starved = active.starvedRun();
        parts.onResult(starved ? recorder.record(starved) : recorder.recordOverlap(active.start()), runner.probe);
      },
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

  /** A probe that changed finishes the run that it is in. One that was removed is interrupted. */
  apply({ probes }: Config): void {
    const before = this.#probes;
    const on = probes.filter(({ enabled }) => enabled);
    this.#probes = new Map(
      assign(on, this.host).map((each) => [titleOf(each), this.#register(each, before.get(titleOf(each)))]),
    );
    for (const [name, registered] of before) {
      if (this.#probes.get(name) !== registered) this.#parts.onRemove(name);
      if (!this.#probes.has(name)) this.#activeRuns.get(name)?.runner.interrupt();
    }
    const keys = [...this.#probes.values()].map(({ assignment }) => `${assignment.host}/${assignment.probe.name}`);
    closeOtherPeriods(this.#parts.store, new Set(keys), this.#clock.now());
    this.#reviewPeriods();
    this.#scheduler.set(
      [...this.#probes].map(([name, registered]) => ({
        name,
        timing: registered.runner.probe.timing,
        changed: registered !== before.get(name),
      })),
    );
  }

  /** Runs a probe now on each of its hosts, or on the remote host `only`. */
  async trigger(probe: string, force: boolean, only?: string): Promise<Triggered[]> {
    const all = [...this.#probes.values()]
      .map(({ assignment }) => assignment)
      .filter((each) => each.probe.name === probe);
    const isNarrowed = only !== undefined && only !== this.host;
    // Any other name may be one that the agent's own host goes by.
    const isRemote = isNarrowed && [...this.#probes.values()].some(({ assignment }) => assignment.host === only);
    const picked = all.filter(({ remote }) => (remote === undefined ? !isRemote : !isNarrowed || remote.name === only));
    if (picked.length === 0) {
      const detail = all.length > 0 ? ` on ${only}` : `: it is off; "probe-agent once ${probe}" still tries it`;
      throw new UserError(`the agent is not running a probe ${probe}${detail}`, EXIT.usage);
    }
    return Promise.all(
      picked.map(async (each) => ({
        probe,
        host: each.remote?.name,
        result: await this.#runNow(titleOf(each), force),
      })),
    );
  }

  /** Resolves once every run has ended and is recorded. */
  async stop(): Promise<void> {
    this.#scheduler.stop();
    this.#probes = new Map();
    const activeRuns = [...this.#activeRuns.values()];
    for (const { runner } of activeRuns) runner.interrupt();
    await Promise.all(activeRuns.map(({ finished }) => finished));
  }

  /** Waits for any run in progress first. Undefined if the probe has already succeeded in this period, and is not run. */
  async #runNow(name: string, force: boolean): Promise<Result | undefined> {
    for (let active = this.#activeRuns.get(name); active; active = this.#activeRuns.get(name)) await active.finished;
    const { runner, recorder } = this.#registered(name);
    if (!force && isDone(runner.probe.timing, recorder.history, this.#clock.now())) return undefined;
    this.#scheduler.began(name);
    return this.#launch(name);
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
    for (const [name, { recorder }] of this.#probes) recorder.reviewPeriods(this.host, this.#activeRuns.has(name));
    if (this.#parts.store.state.hasChanges) this.#parts.onStateChange?.();
  }

  #registered(name: string): RegisteredProbe {
    const registered = this.#probes.get(name);
    if (registered === undefined) throw new UserError(`the agent is not running a probe ${name}`, EXIT.usage);
    return registered;
  }

  #launch(name: string): Promise<Result> {
    const { runner, recorder } = this.#registered(name);
    const finished = runner.run().then((run) => {
      this.#activeRuns.delete(name);
      // If the probe changed meanwhile, its new recorder is the one that the scheduler asks.
      const recorded = (this.#probes.get(name)?.recorder ?? recorder).record(run);
      this.#parts.onResult(recorded, run.probe);
      this.#scheduler.finished(name, recorded.result.outcome);
      return recorded.result;
    });
    this.#activeRuns.set(name, { runner, finished });
    return finished;
  }
}
