import { setTimeout as sleep } from 'node:timers/promises';
import { errorMessage } from '../../base/errors.ts';
import { DAY, formatDuration, MINUTE, SECOND } from '../../base/text/quantity.ts';
import { type Attempt, failed } from '../../model/attempt.ts';
import { type LogLevel, NEVER_MS, type Probe, type Program } from '../../model/config.ts';
import type { RunError } from '../../model/result.ts';
import { nextTime } from '../../model/schedule/schedule.ts';
import type { RemoteHost } from '../../model/ssh-address.ts';
import type { Host } from '../../system/host/host.ts';
import type { AgentView, Limits, Measure } from '../builtins/builtin.ts';
import { CORE_BUILTINS } from '../builtins/core.ts';
import { isSupervised, type RunEnd } from '../jobs/supervised.ts';
import type { ScriptContext } from '../scripts/run-script.ts';
import type { Route } from './connections.ts';
import { type Abort, attemptWithin } from './deadline.ts';
import { type Attempts, elapsedMs, needsRetry, retryAfter } from './retry.ts';
import { RunControl, type RunHooks } from './run-control.ts';
import { newRunId } from './run-id.ts';
import type { Slots } from './slots.ts';

const BETWEEN_READINGS_MS = 250;
const LONGEST_TIMER_MS = 24 * DAY;
const BUILTIN_GRACE_MS = 2 * SECOND;
/** Extra time after `kill_after`. Only a process that is stuck in the kernel uses it up. */
const PROGRAM_GRACE_MS = 15 * SECOND;
/** A run that is still queued at its next time is a failure once it has waited this long. */
const STARVED_AFTER_MS = 5 * SECOND;

/** What the runs of all probes share. */
export interface RunnerContext {
  hostName: string;
  host: Host;
  kit: string;
  /** Absent when nothing may be stored. */
  stateDir?: string;
  slots: Slots;
  viewFor: (probe: string) => AgentView;
  onRetry: (run: RunStart, attempt: number, error: RunError) => void;
  onScriptLog: (run: RunStart, level: LogLevel, message: string) => void;
  trace?: (run: RunStart, section: string, text: string) => void;
}

export interface RunStart {
  probe: Probe;
  host: string;
  /** Present when `host` is reached over SSH. */
  remote?: RemoteHost;
  id: string;
  time: number;
  /** The run before it is still waiting for a slot. */
  isBehindQueued?: boolean;
}

export interface Run extends RunStart, Attempts {
  durationMs: number;
  interrupted: boolean;
  /** The message of an interrupted run, if more is known than that it was stopped. */
  interruption?: string;
  /** The agent stopped and the job runs on, so there is no result yet. */
  detached?: boolean;
}

/** Runs one probe on one host, one run at a time. */
export class Runner {
  readonly probe: Probe;
  readonly #context: RunnerContext;
  readonly #route: Route | undefined;
  #measure: Measure | undefined;
  #control: RunControl | undefined;
  readonly #isSupervised: boolean;
  readonly #isRare: boolean;
  /** When the current attempt began to wait for a slot, by `performance.now()`. */
  #queuedAt: number | undefined;

  constructor(probe: Probe, context: RunnerContext, route?: Route) {
    this.probe = probe;
    this.#context = context;
    this.#route = route;
    this.#isSupervised = isSupervised(probe);
    const isChild = this.#isSupervised || probe.source.kind === 'command' || probe.source.kind === 'script';
    const needsSlot = route === undefined && isChild && !probe.timing.job;
    this.#isRare = needsSlot && !isFrequent(probe);
    if (needsSlot && !this.#isRare) context.slots.reserveForFrequent();
  }

  /** The id and time of a run that starts now. */
  start(): RunStart {
    const time = Date.now();
    const remote = this.#route?.remote;
    const host = remote?.name ?? this.#context.hostName;
    return { probe: this.probe, host, remote, id: newRunId(time), time, isBehindQueued: this.#queuedAt !== undefined };
  }

  /** A failure to record for a time that is due now, if the current run has waited too long. It stays in the queue. */
  starvedRun(): Run | undefined {
    const waitedMs = this.#queuedAt === undefined ? 0 : elapsedMs(this.#queuedAt);
    if (waitedMs < STARVED_AFTER_MS) return undefined;
    const waited = formatDuration(Math.round(waitedMs / SECOND) * SECOND);
    const key = this.#route ? 'parallel' : 'concurrency';
    const message = `queued for ${waited}: other runs take every place; raise ${key}, or shorten them`;
    const last = failed({ kind: 'timeout', message });
    return { ...this.start(), last, count: 0, earlier: [], durationMs: 0, interrupted: false };
  }

  /** Whether the current attempt waits for a slot. */
  get isQueued(): boolean {
    return this.#queuedAt !== undefined;
  }

  run(start: RunStart = this.start(), hooks?: RunHooks): Promise<Run> {
    return Promise.resolve(this.begin(start, hooks));
  }

  /** Like `run`, but a run that ends at once comes without a promise. */
  begin(start: RunStart, hooks?: RunHooks): Run | Promise<Run> {
    const began = performance.now();
    const control = new RunControl(hooks);
    this.#control = control;
    const first = this.#attempt(start, hooks?.adoptedAttempt ?? 1, control);
    if (first instanceof Promise || needsRetry(this.probe, first)) return this.#follow(first, start, began, control);
    return toRun(start, { last: first, count: 1, earlier: [] }, began, control);
  }

  /** Ends the current run, if there is one. `reason` continues "it was", as in "cancelled". */
  interrupt(reason?: string): void {
    const control = this.#control;
    if (control === undefined) return;
    control.interruption ??= reason && `${reason} before it had finished`;
    control.cancel.abort();
    control.stop.abort();
  }

  /** For when the agent stops: a job in a unit of its own runs on, and any other run is interrupted. */
  detach(): void {
    this.#control?.detach.abort();
    this.#control?.stop.abort();
  }

  async #follow(first: Attempt | Promise<Attempt>, start: RunStart, began: number, control: RunControl): Promise<Run> {
    const { retries, retryDelayMs } = this.probe;
    const made = (control.hooks?.adoptedAttempt ?? 1) - 1;
    const attempts = await retryAfter(
      first,
      began,
      { retries: Math.max(0, retries - made), retryDelayMs },
      {
        attempt: (number) => this.#attempt(start, made + number, control),
        onRetry: (number, error) => {
          control.ending = undefined;
          this.#context.onRetry(start, made + number, error);
        },
        stop: control.stop,
      },
    );
    return toRun(start, { ...attempts, count: made + attempts.count }, began, control);
  }

  #attempt(start: RunStart, number: number, control: RunControl): Attempt | Promise<Attempt> {
    const { source, timeoutMs } = this.probe;
    const { stop, hooks } = control;
    if (number === hooks?.adoptedAttempt) return this.#supervise(start, number, control);
    hooks?.beforeAttempt?.(number);
    if (this.#isSupervised) return this.#inSlot(stop, () => this.#supervise(start, number, control));
    switch (source.kind) {
      case 'broken':
        return { kind: 'failed', error: source.error };
      case 'builtin':
        return attemptWithin(
          (limits) => (this.#measure ? this.#measure(limits) : this.#measureFirst(source.type, source.options, limits)),
          // Built-ins set timers of their own, which cannot wait for ever.
          { timeoutMs: Math.min(timeoutMs, LONGEST_TIMER_MS), graceMs: BUILTIN_GRACE_MS, stop },
        );
      case 'command':
      case 'script':
        return this.#inSlot(stop, async () => this.#runScript(source, start, number, stop));
    }
  }

  async #measureFirst(type: string, options: unknown, limits: Limits): Promise<Attempt> {
    const builtin =
      CORE_BUILTINS.find(({ name }) => name === type) ?? (await import('../builtins/all.ts')).findBuiltin(type);
    if (builtin === undefined) throw new Error(`this version has no built-in ${type}`);
    const { host, viewFor } = this.#context;
    const { name, warn, crit } = this.probe;
    const thresholded = [...warn, ...crit].map(({ sample }) => sample);
    const measure = builtin.create({ options, host, agent: viewFor(name), thresholded });
    this.#measure = measure;
    const first = await measure(limits);
    if (!builtin.rates || first.kind !== 'read') return first;
    await sleep(Math.min(BETWEEN_READINGS_MS, limits.timeoutMs / 2));
    return measure(limits);
  }

  #runScript(program: Program, start: RunStart, attempt: number, stop: Abort): Attempt | Promise<Attempt> {
    const { timeoutMs, killAfterMs } = this.probe;
    const work = async ({ signal }: Limits): Promise<Attempt> => {
      const context = this.#scriptContext(start, attempt, signal);
      if (program.ssh && start.remote) {
        const { runOverSsh } = await import('../remote/run-over-ssh.ts');
        return runOverSsh({ program, ssh: program.ssh, host: start.remote, context });
      }
      return (await import('../scripts/run-script.ts')).runScript(program, context);
    };
    const limitMs = timeoutMs === NEVER_MS ? Number.POSITIVE_INFINITY : timeoutMs;
    return attemptWithin(work, { timeoutMs: limitMs, graceMs: killAfterMs + PROGRAM_GRACE_MS, stop });
  }

  /** Makes or adopts an attempt that keeps its own deadline, and may outlive the agent. */
  async #supervise(start: RunStart, attempt: number, control: RunControl): Promise<Attempt> {
    const context = { ...this.#scriptContext(start, attempt, control.cancel.signal), detach: control.detach.signal };
    const isAdopted = attempt === control.hooks?.adoptedAttempt;
    let end: RunEnd;
    try {
      const { adoptRun, runSupervised } = await import('../jobs/run.ts');
      end = await (isAdopted ? adoptRun(this.probe.name, context) : runSupervised(this.probe, context));
    } catch (error) {
      return failed({ kind: 'internal', message: errorMessage(error) });
    }
    control.ending = end.kind;
    control.durationMs = isAdopted && end.kind === 'ended' ? end.durationMs : undefined;
    if (end.kind === 'interrupted') control.interruption ??= end.reason;
    return end.kind === 'ended' ? end.attempt : { kind: 'skipped', reason: end.kind };
  }

  #scriptContext(start: RunStart, attempt: number, signal: AbortSignal): ScriptContext {
    const { name: probe, timeoutMs, killAfterMs } = this.probe;
    const { kit, stateDir, onScriptLog, trace } = this.#context;
    return {
      probe,
      host: start.host,
      runId: start.id,
      attempt,
      time: start.time,
      kit,
      stateDir,
      timeoutMs,
      killAfterMs,
      signal,
      onLog: (level, message) => onScriptLog(start, level, message),
      areRunsQueued: () => this.#context.slots.queued > 0,
      trace: trace && ((section, text) => trace(start, section, text)),
    };
  }

  /** The deadline starts once the attempt has a slot. A run frees its slot while it waits to retry. */
  #inSlot(stop: Abort, work: () => Promise<Attempt>): Promise<Attempt> {
    // A job already has its place, under job_concurrency.
    if (this.probe.timing.job && this.#route === undefined) return work();
    this.#queuedAt = performance.now();
    const inSlot = (): Promise<Attempt> => {
      this.#queuedAt = undefined;
      return work();
    };
    return (this.#route ?? this.#context).slots.use(stop.signal, inSlot, this.#isRare).catch((): Attempt => {
      this.#queuedAt = undefined;
      return { kind: 'skipped', reason: 'stopped before it could start' };
    });
  }
}

/** Whether it runs at least every five minutes. */
function isFrequent({ timing }: Probe): boolean {
  const next = nextTime(timing, Date.now());
  return Number.isFinite(next) && nextTime(timing, next) - next <= 5 * MINUTE;
}

function toRun(start: RunStart, { last, count, earlier, lastMs }: Attempts, began: number, control: RunControl): Run {
  const { probe, host, remote, id, time } = start;
  const { stop, ending, interruption, hooks } = control;
  // Work that was finished when the stop came still counts.
  const isCutOff = stop.aborted && (last.kind !== 'read' || last.reading.endedChildren === true);
  const interrupted = ending === undefined ? isCutOff : ending !== 'ended';
  const durationMs = control.durationMs ?? (hooks?.adoptedAttempt ? Math.max(0, Date.now() - time) : elapsedMs(began));
  const detached = ending === 'detached';
  return {
    probe,
    host,
    remote,
    id,
    time,
    last,
    count,
    earlier,
    lastMs,
    durationMs,
    interrupted,
    interruption,
    detached,
  };
}
