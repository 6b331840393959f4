import { AgentSource, type AgentSourceParts } from '../alerting/agent-source.ts';
import { errorMessage } from '../base/errors.ts';
import { shorten } from '../base/text/printable.ts';
import { counted, formatDuration, SECOND } from '../base/text/quantity.ts';
import { probeKey } from '../model/alert.ts';
import type { Config, Probe } from '../model/config.ts';
import { LONGEST_PER_MS, type RepairSettings } from '../model/repair.ts';
import type { Finding, Repair, Result } from '../model/result.ts';
import { hasPeriod } from '../model/schedule/schedule.ts';
import { stampFindings } from '../probes/runner/finding-times.ts';
import { probeStates } from '../store/probe-state.ts';
import { defineState, type StateTable } from '../store/state.ts';
import type { Store } from '../store/store.ts';

/** A service may need a moment after its start, so the probe is run up to this many times, ever further apart. */
const CHECK_DELAYS_MS = [SECOND, 2 * SECOND, 4 * SECOND];
/** The most runs that are made for a `for:` that is holding back the recovery. */
const MAX_CHECKS = 20;
const MESSAGE_LENGTH = 300;

interface RepairState {
  /** When the job was started for this probe, within the last `per`. */
  starts: number[];
  /** What has been done since the probe turned `crit`. */
  handled?: 'started' | 'over_limit';
  /** The repair that has no verdict yet. */
  open?: Repair;
}

/** What is known of an open repair's job. It is absent after a restart of the agent. */
interface Progress {
  /** How the job ended, as a clause. */
  ending?: string;
  endedAt?: number;
  checks: number;
}

export interface RepairsParts extends Omit<AgentSourceParts, 'rerun' | 'store'> {
  store: Store;
  /** Runs a probe or job now, and resolves with its result. */
  run: (name: string) => Promise<Result | undefined>;
}

/** Runs a probe's `repair:` job when it turns `crit`, runs the probe again, and says whether that helped. */
export class Repairs {
  readonly #parts: RepairsParts;
  readonly #states: StateTable<RepairState>;
  readonly #source: AgentSource;
  readonly #progress = new Map<string, Progress>();
  /** Probes that fail together share one run of their job. */
  readonly #jobRuns = new Map<string, Promise<string>>();
  #config: Config | undefined;

  constructor(parts: RepairsParts) {
    this.#parts = parts;
    this.#states = defineState<RepairState>('repair/')(parts.store.state);
    this.#source = new AgentSource(parts);
  }

  apply(config: Config): void {
    this.#config = config;
    this.#source.configure(config);
    const now = this.#parts.clock.now();
    // A probe that is taken out of the kit and put back keeps its count.
    for (const [name, { starts }] of this.#states.list()) {
      if (this.#enabled(name)?.repair) continue;
      if (starts.some((time) => now - time < LONGEST_PER_MS)) this.#states.set(name, { starts });
      else this.#states.delete(name);
    }
  }

  /** Nothing starts after it. */
  stop(): void {
    this.#config = undefined;
  }

  /** What a result that is about to be recorded is to say of a repair. Pass it to `recorded` afterwards. */
  async review(probe: Probe, result: Result): Promise<Repair | undefined> {
    const settings = this.#enabled(probe.name)?.repair;
    if (settings === undefined) return undefined;
    const state = this.#states.get(probe.name) ?? { starts: [] };
    if (state.open !== undefined) return this.#verdict(probe, result, state, state.open);
    if (result.status !== 'crit') {
      // `unknown` shows no recovery, so a `crit` after it is the same problem.
      if (state.handled && result.status !== 'unknown') this.#states.set(probe.name, { starts: state.starts });
      return undefined;
    }
    // With `observed`, this run found something better, and `for:` is holding back the recovery.
    const isConfirmed = (result.observed ?? result.status) === result.status;
    const isDue = state.handled !== 'started' && isConfirmed && result.outcome !== 'skipped';
    return isDue && (await this.#mayRepair(result, settings)) ? this.#begin(result, settings, state) : undefined;
  }

  /** Starts the job only now, so that it cannot destroy the evidence, and is counted before it runs. */
  recorded({ probe, repair }: Result): void {
    if (repair === undefined || repair.helped !== undefined) return;
    const progress: Progress = { checks: 0 };
    this.#progress.set(probe, progress);
    setImmediate(() => void this.#repair(probe, repair.job, progress));
  }

  async #mayRepair(result: Result, { job }: RepairSettings): Promise<boolean> {
    const source = this.#source;
    source.refresh();
    if (!this.#enabled(job) || source.silenceOf(result, this.#parts.clock.now()) !== undefined) return false;
    const causes = source.rulesOf(result)?.dependsOn.filter((other) => source.exists(other)) ?? [];
    if (causes.some((other) => source.current(other).result?.status === 'crit')) return false;
    const config = this.#config;
    if (config?.outputs?.cortex === undefined) return true;
    const { isSilencedAtCortex } = await import('../outputs/cortex/silenced.ts');
    return !(await isSilencedAtCortex(config.outputs.cortex, this.#parts.stateDir, result));
  }

  #begin(result: Result, { job, atMost, perMs }: RepairSettings, state: RepairState): Repair | undefined {
    const now = this.#parts.clock.now();
    // The clock may have stepped back.
    const starts = state.starts.filter((time) => Math.abs(now - time) < perMs);
    const about = { job, started: new Date(now).toISOString(), problem: this.#problemOf(result) };
    if (starts.length >= atMost) {
      this.#states.set(result.probe, { starts, handled: 'over_limit' });
      const message = `${job} was not run: its limit is ${counted(atMost, 'repair')} in ${formatDuration(perMs)}`;
      return state.handled === 'over_limit' ? undefined : { ...about, message, helped: false };
    }
    const open = { ...about, message: `${job} was started` };
    this.#states.set(result.probe, { starts: [...starts, now], handled: 'started', open });
    return open;
  }

  /** The result is not stamped yet, so the finding's times come from the state of its series. */
  #problemOf(result: Result): Finding | undefined {
    const [worst] = result.findings ?? [];
    if (worst === undefined) return undefined;
    const { held = [] } = probeStates(this.#parts.store.state).get(probeKey(result)) ?? {};
    const copy = { ...result, findings: [worst] };
    stampFindings(copy, held, [worst]);
    return {
      since: result.time,
      ...copy.findings[0],
      status: worst.status,
      message: shorten(worst.message, MESSAGE_LENGTH),
    };
  }

  async #repair(probe: string, job: string, progress: Progress): Promise<void> {
    const { clock, run } = this.#parts;
    if (this.#config === undefined) return;
    const jobRun = this.#jobRuns.get(job) ?? this.#runJob(job).finally(() => this.#jobRuns.delete(job));
    this.#jobRuns.set(job, jobRun);
    progress.ending = await jobRun;
    progress.endedAt = clock.now();
    const isWanted = (): boolean => this.#progress.get(probe) === progress && !!this.#enabled(probe)?.repair;
    for (let made = 0; made < MAX_CHECKS && isWanted(); made++) {
      await new Promise<void>((resolve) => clock.after(CHECK_DELAYS_MS[made] ?? SECOND, resolve));
      // It fails only if the probe has left the kit, or the agent has stopped.
      if (isWanted()) await run(probe).catch(() => {});
    }
  }

  async #runJob(job: string): Promise<string> {
    try {
      const result = await this.#parts.run(job);
      if (result?.outcome === 'success') return `${job} succeeded`;
      return `${job} ${result?.outcome === 'failure' ? 'failed' : 'did not finish'} (${result?.message})`;
    } catch (error) {
      return `${job} could not be run (${errorMessage(error)})`;
    }
  }

  #verdict(probe: Probe, result: Result, { starts }: RepairState, open: Repair): Repair | undefined {
    const isOk = result.status === 'ok' && result.outcome === 'success';
    const progress = this.#progress.get(probe.name);
    if (progress !== undefined) {
      if (Date.parse(result.time) < (progress.endedAt ?? Infinity)) return undefined;
      const usual = hasPeriod(probe.timing) ? 1 : CHECK_DELAYS_MS.length;
      if (++progress.checks < (result.observed === 'ok' ? MAX_CHECKS : usual) && !isOk) return undefined;
    }
    this.#progress.delete(probe.name);
    const isOver = result.status === 'ok' || result.status === 'warn';
    this.#states.set(probe.name, { starts, handled: isOver ? undefined : 'started' });
    const ending = shorten(progress?.ending ?? `${open.job} was started before the agent restarted`, MESSAGE_LENGTH);
    const now = result.observed === 'ok' ? 'has not yet been ok for long enough' : `is ${stateOf(result)}`;
    return { ...open, message: `${ending}, ${isOk ? 'and' : 'but'} ${probe.name} ${now}`, helped: isOk };
  }

  #enabled(name: string): Probe | undefined {
    return this.#config?.probes.find((probe) => probe.name === name && probe.enabled);
  }
}

function stateOf({ status, outcome }: Result): string {
  if (outcome === 'skipped') return 'skipped';
  return status === 'ok' ? 'ok again' : status === 'crit' ? 'still crit' : status;
}
