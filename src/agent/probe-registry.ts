import { EXIT, UserError } from '../base/errors.ts';
import { type Assignment, assign, titleOf } from '../model/assignments.ts';
import type { Config, Probe } from '../model/config.ts';
import type { Result } from '../model/result.ts';
import { isDone } from '../model/schedule/due.ts';
import { Connections } from '../probes/runner/connections.ts';
import { Runner, type RunnerContext } from '../probes/runner/runner.ts';
import type { Triggered } from '../service/control.ts';
import type { Store } from '../store/store.ts';
import { identify } from './identity.ts';
import { type Entry, ResultRecorder } from './result-recorder.ts';
import { Scheduler } from './scheduler/scheduler.ts';

export interface ProbeRegistryParts {
  store: Store;
  setting: RunnerContext;
  maxSleepMs: number;
  /** Gets each entry as it is staged in the store. */
  onEntry: (entry: Entry, probe: Probe) => void;
  /** The assignment of this title was changed or removed. */
  onLeave: (title: string) => void;
  onBeat: () => void;
  onClockStep: (ms: number) => void;
}

interface Member {
  assignment: Assignment;
  identity: string;
  runner: Runner;
  ledger: ResultRecorder;
}

interface Flight {
  runner: Runner;
  landed: Promise<Result>;
}

/**
 * The probes that are on, for one agent: it starts their runs when they are due and enters the results. Each remote
 * host of a probe is a member of its own, and members go by their titles.
 */
export class ProbeRegistry {
  readonly host: string;
  readonly #parts: ProbeRegistryParts;
  readonly #scheduler: Scheduler;
  readonly #flights = new Map<string, Flight>();
  readonly #connections = new Connections();
  #members = new Map<string, Member>();
  #latenessMs = 0;

  constructor(parts: ProbeRegistryParts) {
    this.#parts = parts;
    this.host = parts.setting.hostName;
    this.#scheduler = new Scheduler({
      host: this.host,
      maxSleepMs: parts.maxSleepMs,
      history: (name) => this.#member(name).ledger.history,
      start: (name, lateMs) => {
        this.#latenessMs = Math.max(this.#latenessMs, lateMs);
        // A probe that left and came back may still be ending its last run.
        if (!this.#flights.has(name)) void this.#launch(name);
      },
      overlap: (name) => {
        const { ledger, runner } = this.#member(name);
        parts.onEntry(ledger.enterOverlap(runner.start()), runner.probe);
      },
      beat: parts.onBeat,
      clockStepped: parts.onClockStep,
    });
  }

  get running(): number {
    return this.#flights.size;
  }

  /** The longest that a run started after its time, since the last call. */
  takeLateness(): number {
    const worst = this.#latenessMs;
    this.#latenessMs = 0;
    return worst;
  }

  /** A probe that changed finishes the run that it is in. One that left is interrupted. */
  apply({ probes }: Config): void {
    const before = this.#members;
    const on = probes.filter(({ enabled }) => enabled);
    this.#members = new Map(
      assign(on, this.host).map((each) => [titleOf(each), this.#admit(each, before.get(titleOf(each)))]),
    );
    for (const [name, member] of before) {
      if (this.#members.get(name) !== member) this.#parts.onLeave(name);
      if (!this.#members.has(name)) this.#flights.get(name)?.runner.interrupt();
    }
    this.#scheduler.set(
      [...this.#members].map(([name, member]) => ({
        name,
        timing: member.runner.probe.timing,
        changed: member !== before.get(name),
      })),
    );
  }

  /** Runs a probe now on each of its hosts, or on the remote host `only`. */
  async trigger(probe: string, force: boolean, only?: string): Promise<Triggered[]> {
    const all = [...this.#members.values()]
      .map(({ assignment }) => assignment)
      .filter((each) => each.probe.name === probe);
    const isNarrowed = only !== undefined && only !== this.host;
    // Any other name may be one that the agent's own host goes by.
    const isRemote = isNarrowed && [...this.#members.values()].some(({ assignment }) => assignment.host === only);
    const picked = all.filter(({ remote }) => (remote === undefined ? !isRemote : !isNarrowed || remote.name === only));
    if (picked.length === 0) {
      throw new UserError(
        `the agent is not running a probe ${probe}${all.length > 0 ? ` on ${only}` : `: it is off; "probe-agent once ${probe}" still tries it`}`,
        EXIT.usage,
      );
    }
    return Promise.all(
      picked.map(async (each) => ({
        probe,
        host: each.remote?.name,
        result: await this.#runNow(titleOf(each), force),
      })),
    );
  }

  /** Resolves once every run has ended and is entered. */
  async stop(): Promise<void> {
    this.#scheduler.stop();
    this.#members = new Map();
    const flights = [...this.#flights.values()];
    for (const { runner } of flights) runner.interrupt();
    await Promise.all(flights.map(({ landed }) => landed));
  }

  /** Comes after any run that the member is in. Undefined if it already has its success and is left alone. */
  async #runNow(name: string, force: boolean): Promise<Result | undefined> {
    for (let flight = this.#flights.get(name); flight; flight = this.#flights.get(name)) await flight.landed;
    const { runner, ledger } = this.#member(name);
    if (!force && isDone(runner.probe.timing, ledger.history, Date.now())) return undefined;
    this.#scheduler.began(name);
    return this.#launch(name);
  }

  #admit(assignment: Assignment, known: Member | undefined): Member {
    const identity = identify(assignment);
    const route = this.#connections.routeOf(assignment);
    if (known?.identity === identity) return known;
    const { setting, store } = this.#parts;
    const { probe, host } = assignment;
    return {
      assignment,
      identity,
      runner: new Runner(probe, setting, route),
      ledger: new ResultRecorder(store, host, probe),
    };
  }

  #member(name: string): Member {
    const member = this.#members.get(name);
    if (member === undefined) throw new UserError(`the agent is not running a probe ${name}`, EXIT.usage);
    return member;
  }

  #launch(name: string): Promise<Result> {
    const { runner, ledger } = this.#member(name);
    const landed = runner.run().then((run) => {
      this.#flights.delete(name);
      // If the probe changed meanwhile, its new ledger is the one that the scheduler asks.
      const entry = (this.#members.get(name)?.ledger ?? ledger).enter(run);
      this.#parts.onEntry(entry, run.probe);
      this.#scheduler.finished(name, entry.result.outcome);
      return entry.result;
    });
    this.#flights.set(name, { runner, landed });
    return landed;
  }
}
