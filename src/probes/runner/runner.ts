import { setTimeout as sleep } from 'node:timers/promises';
import { formatDuration, MINUTE, SECOND } from '../../base/text/quantity.ts';
import { type Attempt, failed } from '../../model/attempt.ts';
import type { LogLevel, Probe, Program } from '../../model/config.ts';
import type { RunError } from '../../model/result.ts';
import { nextTime } from '../../model/schedule/schedule.ts';
import type { RemoteHost } from '../../model/ssh-address.ts';
import type { Host } from '../../system/host/host.ts';
import { findBuiltin } from '../builtins/all.ts';
import type { AgentView, Limits, Measure } from '../builtins/builtin.ts';
import type { ScriptContext } from '../scripts/run-script.ts';
import type { Route } from './connections.ts';
import { Abort, withDeadline } from './deadline.ts';
import { type Attempts, elapsedMs, needsRetry, retryAfter } from './retry.ts';
import { newRunId } from './run-id.ts';
import type { Slots } from './slots.ts';

const BETWEEN_READINGS_MS = 250;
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
}

/** Runs one probe on one host, one run at a time. */
export class Runner {
  readonly probe: Probe;
  readonly #context: RunnerContext;
  readonly #route: Route | undefined;
  #measure: Measure | undefined;
  #stop = new Abort();
  readonly #isRare: boolean;
  /** When the current attempt began to wait for a slot, by `performance.now()`. */
  #queuedAt: number | undefined;

  constructor(probe: Probe, context: RunnerContext, route?: Route) {
    this.probe = probe;
    this.#context = context;
    this.#route = route;
    const needsSlot = route === undefined && (probe.source.kind === 'command' || probe.source.kind === 'script');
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

  run(): Promise<Run> {
    const began = performance.now();
    const start = this.start();
    const stop = new Abort();
    this.#stop = stop;
    const first = this.#attempt(start, 1, stop);
    if (first instanceof Promise || needsRetry(this.probe, first)) return this.#follow(first, start, began, stop);
    // Timed here, since the other probes that are due start before any promise settles.
    return Promise.resolve(toRun(start, { last: first, count: 1, earlier: [] }, began, stop));
  }

  /** Ends the current run, if there is one. */
  interrupt(): void {
    this.#stop.abort();
  }

  async #follow(first: Attempt | Promise<Attempt>, start: RunStart, began: number, stop: Abort): Promise<Run> {
    const attempts = await retryAfter(first, began, this.probe, {
      attempt: (number) => this.#attempt(start, number, stop),
      onRetry: (number, error) => this.#context.onRetry(start, number, error),
      stop,
    });
    return toRun(start, attempts, began, stop);
  }

  #attempt(start: RunStart, number: number, stop: Abort): Attempt | Promise<Attempt> {
    const { source, timeoutMs } = this.probe;
    switch (source.kind) {
      case 'broken':
        return { kind: 'failed', error: source.error };
      case 'builtin':
        return withDeadline(
          (limits) => (this.#measure ? this.#measure(limits) : this.#measureFirst(source.type, source.options, limits)),
          { timeoutMs, graceMs: BUILTIN_GRACE_MS, stop },
        );
      case 'command':
      case 'script':
        return this.#runScript(source, start, number, stop);
    }
  }

  async #measureFirst(type: string, options: unknown, limits: Limits): Promise<Attempt> {
    const builtin = findBuiltin(type);
    if (builtin === undefined) throw new Error(`this version has no built-in ${type}`);
    const { host, viewFor } = this.#context;
    const measure = builtin.create({ options, host, agent: viewFor(this.probe.name) });
    this.#measure = measure;
    const first = await measure(limits);
    if (!builtin.rates || first.kind !== 'read') return first;
    await sleep(Math.min(BETWEEN_READINGS_MS, limits.timeoutMs / 2));
    return measure(limits);
  }

  async #runScript(program: Program, start: RunStart, attempt: number, stop: Abort): Promise<Attempt> {
    const { name: probe, timeoutMs, killAfterMs } = this.probe;
    const { kit, stateDir, onScriptLog, trace } = this.#context;
    const work = async ({ signal }: Limits): Promise<Attempt> => {
      const context: ScriptContext = {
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
        trace: trace && ((section, text) => trace(start, section, text)),
      };
      if (program.ssh && start.remote) {
        const { runOverSsh } = await import('../remote/run-over-ssh.ts');
        return runOverSsh({ program, ssh: program.ssh, host: start.remote, context });
      }
      return (await import('../scripts/run-script.ts')).runScript(program, context);
    };
    // The deadline starts once the attempt has a slot. A run frees its slot while it waits to retry.
    const deadline = { timeoutMs, graceMs: killAfterMs + PROGRAM_GRACE_MS, stop };
    this.#queuedAt = performance.now();
    const inSlot = async (): Promise<Attempt> => {
      this.#queuedAt = undefined;
      return withDeadline(work, deadline);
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

function toRun(start: RunStart, { last, count, earlier }: Attempts, began: number, stop: Abort): Run {
  const { probe, host, remote, id, time } = start;
  // Work that was finished when the stop came still counts.
  const interrupted = stop.aborted && (last.kind !== 'read' || last.reading.endedChildren === true);
  return { probe, host, remote, id, time, last, count, earlier, durationMs: elapsedMs(began), interrupted };
}
