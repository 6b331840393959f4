import { statSync } from 'node:fs';
import type { Config, Probe } from '../config/model.ts';
import { EXIT, UserError } from '../errors.ts';
import type { Result } from '../result.ts';
import { Runner, type RunSetting, startRun } from '../run/runner.ts';
import { isDone } from '../schedule/due.ts';
import { Scheduler } from '../schedule/scheduler.ts';
import type { Store } from '../store/store.ts';
import { type Entry, Ledger } from './ledger.ts';

export interface RosterParts {
  store: Store;
  setting: RunSetting;
  maxSleepMs: number;
  /** Gets each entry as it is staged in the store. */
  onEntry: (entry: Entry, probe: Probe) => void;
  /** A probe was changed or removed. */
  onLeave: (probe: string) => void;
  onBeat: () => void;
  onClockStep: (ms: number) => void;
}

interface Member {
  /** Equal for as long as the probe is unchanged. */
  identity: string;
  runner: Runner;
  ledger: Ledger;
}

interface Flight {
  runner: Runner;
  landed: Promise<Result>;
}

/** The probes that are on, for one host name: it starts their runs when they are due and enters the results. */
export class Roster {
  readonly host: string;
  readonly #parts: RosterParts;
  readonly #scheduler: Scheduler;
  readonly #flights = new Map<string, Flight>();
  #members = new Map<string, Member>();
  #latenessMs = 0;

  constructor(parts: RosterParts) {
    this.#parts = parts;
    this.host = parts.setting.hostName;
    this.#scheduler = new Scheduler({
      host: this.host,
      maxSleepMs: parts.maxSleepMs,
      history: (name) => this.#member(name).ledger.history,
      start: (name, lateMs) => {
        this.#latenessMs = Math.max(this.#latenessMs, lateMs);
        // A probe that left and came back may still be ending its last run.
        if (!this.#flights.has(name)) void this.#launch(this.#member(name));
      },
      overlap: (name) => {
        const { ledger, runner } = this.#member(name);
        parts.onEntry(ledger.enterOverlap(startRun(runner.probe, this.host)), runner.probe);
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
    this.#members = new Map(
      probes.filter(({ enabled }) => enabled).map((probe) => [probe.name, this.#admit(probe, before.get(probe.name))]),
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

  /** Runs a probe now, after any run that it is in. Undefined if it already has its success and is left alone. */
  async trigger(name: string, force: boolean): Promise<Result | undefined> {
    for (let flight = this.#flights.get(name); flight; flight = this.#flights.get(name)) await flight.landed;
    const member = this.#member(name);
    if (!force && isDone(member.runner.probe.timing, member.ledger.history, Date.now())) return undefined;
    this.#scheduler.began(name);
    return this.#launch(member);
  }

  /** Resolves once every run has ended and is entered. */
  async stop(): Promise<void> {
    this.#scheduler.stop();
    this.#members = new Map();
    const flights = [...this.#flights.values()];
    for (const { runner } of flights) runner.interrupt();
    await Promise.all(flights.map(({ landed }) => landed));
  }

  #admit(probe: Probe, known: Member | undefined): Member {
    const identity = identify(probe);
    if (known?.identity === identity) return known;
    const { setting, store } = this.#parts;
    return { identity, runner: new Runner(probe, setting), ledger: new Ledger(store, this.host, probe) };
  }

  #member(name: string): Member {
    const member = this.#members.get(name);
    if (member === undefined) throw new UserError(`the agent is not running a probe ${name}`, EXIT.usage);
    return member;
  }

  #launch({ runner, ledger }: Member): Promise<Result> {
    const { name } = runner.probe;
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

/** An edit to a script changes its probe, as an edit to its YAML does. */
function identify(probe: Probe): string {
  const { source } = probe;
  return JSON.stringify([probe, source.kind === 'script' ? revision(source.run[0] ?? '') : '']);
}

function revision(path: string): string {
  try {
    const { size, mtimeMs } = statSync(path);
    return `${size}:${mtimeMs}`;
  } catch {
    return 'gone';
  }
}
