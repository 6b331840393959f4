import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { AgentAlerting } from '../alerting/agent-alerting.ts';
import { hasMeasured } from '../alerting/alerts.ts';
import type { OwnHealth } from '../alerting/own-problems.ts';
import { type Clock, systemClock } from '../base/clock.ts';
import type { Folders } from '../base/folders.ts';
import { formatDuration, SECOND } from '../base/text/quantity.ts';
import { assign } from '../model/assignments.ts';
import type { Config } from '../model/config.ts';
import type { RunningProbe } from '../model/running.ts';
import { SHARED_IDENTITY, SHARED_IDENTITY_MS } from '../model/shared-identity.ts';
import type { AgentLink } from '../outputs/cortex/open.ts';
import type { OutputHealth } from '../outputs/output.ts';
import type { Outputs } from '../outputs/outputs.ts';
import type { AgentView, Vitals } from '../probes/builtins/builtin.ts';
import { Slots } from '../probes/runner/slots.ts';
import type { Triggered } from '../service/control.ts';
import type { Service } from '../service/service.ts';
import { setOwnHost } from '../store/own-host.ts';
import type { Store } from '../store/store.ts';
import { storedHistory } from '../store/stored-history.ts';
import { Host } from '../system/host/host.ts';
import type { Log } from '../system/log/log.ts';
import { AgentIncidents } from './incidents.ts';
import { AgentMetrics } from './metrics.ts';
import { ProbeRegistry } from './probe-registry.ts';
import { ProblemResponse } from './problem-response.ts';
import type { RecordedResult } from './result-recorder.ts';
import { RunLogger } from './run-logger.ts';
import { SelfCheck } from './self-check.ts';
import type { StatusLine } from './status-line.ts';

const LONGEST_SLEEP_MS = 10 * SECOND;

export interface AgentParts {
  service: Pick<Service, 'watchdogMs' | 'feedWatchdog'>;
  folders: Folders;
  hostRoot: string;
  store: Store;
  /** Writes what is staged in the store now. */
  commit: () => void;
  log: Log;
  statusLine: StatusLine;
  /** What the daemon knows to be wrong. It calls `checkSelf` when that changes. */
  errors?: () => Pick<OwnHealth, 'kitError' | 'storeError'>;
  clock?: Clock;
}

/** Runs a config's probes, and passes their results to the store, the log, alerting and the outputs. */
export class Agent {
  readonly #parts: AgentParts;
  readonly #host: Host;
  readonly #slots = new Slots(1);
  readonly #runLogger: RunLogger;
  #registry: ProbeRegistry;
  #alerting: AgentAlerting | undefined;
  #outputs: Outputs | undefined;
  readonly #metrics: AgentMetrics;
  readonly #clock: Clock;
  readonly #selfCheck: SelfCheck;
  readonly #incidents: AgentIncidents;
  readonly #response: ProblemResponse;
  /** Tells this process from a copy of it on a cloned machine. */
  readonly #instance = Math.random().toString(36).slice(2);
  /** When the cortex last said that another agent has the same credential. */
  #sharedAt = -Infinity;
  #isStopping = false;
  #unpublished: RecordedResult[] = [];

  constructor(parts: AgentParts, hostName: string) {
    this.#parts = parts;
    this.#clock = parts.clock ?? systemClock;
    this.#selfCheck = new SelfCheck(parts.store);
    this.#host = new Host(parts.hostRoot);
    this.#incidents = new AgentIncidents(parts.store, this.#host);
    this.#response = new ProblemResponse({
      store: parts.store,
      stateDir: parts.folders.state,
      own: this.#selfCheck.problems,
      clock: this.#clock,
      // Evidence takes real time to gather, which a simulated clock does not wait for.
      host: this.#clock === systemClock ? this.#host : undefined,
      hostChanges: () => this.#incidents.hostChanges,
      run: async (name) => (await this.trigger([name], true))[0]?.result,
    });
    this.#runLogger = new RunLogger(parts.log);
    this.#metrics = new AgentMetrics(parts);
    this.#registry = this.#newRegistry(hostName);
  }

  async apply(config: Config): Promise<void> {
    const { store, statusLine } = this.#parts;
    if (config.host !== this.#registry.host) {
      await this.#registry.stop();
      this.#registry = this.#newRegistry(config.host);
    }
    const remoteHosts = assign(config.probes, config.host).flatMap(({ remote }) => remote?.name ?? []);
    setOwnHost(store, config.host, new Set(remoteHosts));
    if (this.#alerting === undefined && needsAlerting(config, store)) {
      const { AgentAlerting } = await import('../alerting/agent-alerting.ts');
      const { incidentStatements } = await import('../alerting/incident-events.ts');
      this.#alerting = new AgentAlerting({
        ...this.#parts,
        own: this.#selfCheck.problems,
        storeStatus: { stateDir: this.#parts.folders.state, isBehind: () => store.state.hasChanges },
        onEvent: (event, now) => store.stage(...incidentStatements(event, now)),
        // It fails only if the probe has left the kit meanwhile.
        rerun: ({ host, probe }) => setImmediate(() => this.trigger([probe], false, host).catch(() => {})),
      });
    }
    await this.#registry.prepare(config);
    await this.#response.apply(config);
    this.#incidents.apply(config, this.#clock.now());
    // Before the first runs, since a new output may start with the next result.
    await this.#applyOutputs(config);
    if (this.#isStopping) return;
    this.#alerting?.apply(config);
    this.#selfCheck.apply(config, this.#clock.now());
    this.#slots.resize(config.concurrency);
    statusLine.setProbes(config, store);
    this.checkSelf();
    this.#registry.apply(config);
    this.#publish();
  }

  /** A sentence for each thing that is wrong with the agent itself, apart from its kit, store and outputs. */
  problems(): string[] {
    return [
      ...this.#selfCheck.messagesAbout('stale', 'identity'),
      ...this.#selfCheck.starvedProbes(),
      ...(this.#alerting?.troubles() ?? []),
    ];
  }

  /** Looks for problems of the agent itself, notifies them and shows them. To be called every few seconds. */
  checkSelf(): void {
    if (this.#isStopping) return;
    const { errors, statusLine } = this.#parts;
    const now = this.#clock.now();
    const health: OwnHealth = {
      ...errors?.(),
      identityError: Math.abs(now - this.#sharedAt) < SHARED_IDENTITY_MS ? SHARED_IDENTITY : undefined,
      channels: this.#alerting?.channelFailures() ?? [],
      outputs: this.outputs(),
    };
    const changed = this.#selfCheck.check(health, now);
    statusLine.setErrors([
      ...this.#selfCheck.problems.all.map(({ message }) => message),
      ...this.#selfCheck.starvedProbes(),
    ]);
    statusLine.flush();
    if (changed.length === 0) return;
    this.#alerting?.ownProblemsChanged(changed);
    setImmediate(() => this.#isStopping || this.#publish());
  }

  channelsTested(names: string[]): void {
    this.#alerting?.channelsTested(names);
  }

  mutesChanged(): void {
    this.#alerting?.mutesChanged();
    this.#outputs?.wake();
  }

  outputs(): OutputHealth[] {
    return this.#outputs?.health() ?? [];
  }

  /** Resolves once the results are stored. */
  async trigger(probes: string[], force: boolean, host?: string): Promise<Triggered[]> {
    const runs = await Promise.all(probes.map((probe) => this.#registry.trigger(probe, force, host)));
    this.#publish();
    return runs.flat();
  }

  running(): RunningProbe[] {
    return this.#registry.inProgress();
  }

  /** Resolves once the results are stored. */
  async cancel(probe: string, host?: string): Promise<Triggered[]> {
    const runs = await this.#registry.cancel(probe, host);
    this.#publish();
    return runs;
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    this.#metrics.stop();
    this.#response.stop();
    await this.#registry.stop();
    this.#incidents.stop(this.#clock.now());
    this.#publish();
    await Promise.all([this.#alerting?.stop(), this.#outputs?.stop()]);
  }

  async #applyOutputs(config: Config): Promise<void> {
    const { folders, store } = this.#parts;
    const wanted = await this.#metrics.apply(config);
    const cortex = config.outputs?.cortex;
    const link: AgentLink = {
      stateDir: folders.state,
      store,
      clock: this.#parts.clock,
      errors: () => this.#selfCheck.messagesForCortex(),
      instance: this.#instance,
      changes: this.#incidents.hostChanges,
      onShared: () => {
        this.#sharedAt = this.#clock.now();
      },
      run: (probe, force, host) => this.trigger([probe], force, host),
    };
    if (cortex !== undefined) {
      const { openCortexOutput } = await import('../outputs/cortex/open.ts');
      // Its settings are the whole config, because its manifest is built from all of it.
      wanted.unshift({
        name: 'cortex',
        settings: config,
        open: async (wake) => openCortexOutput(cortex, config, link, wake),
      });
    }
    if (wanted.length > 0) this.#outputs ??= new (await import('../outputs/outputs.ts')).Outputs(this.#parts);
    if (!this.#isStopping) await this.#outputs?.apply(wanted);
  }

  #newRegistry(hostName: string): ProbeRegistry {
    const { service, folders, store, log } = this.#parts;
    return new ProbeRegistry({
      clock: this.#parts.clock,
      store,
      maxSleepMs: Math.min(LONGEST_SLEEP_MS, service.watchdogMs / 4),
      setting: {
        hostName,
        host: this.#host,
        kit: folders.kit,
        stateDir: folders.state,
        slots: this.#slots,
        viewFor: (probe) => this.#view(hostName, probe),
        onRetry: (run, attempt, error) => this.#runLogger.retry(run, attempt, error),
        onScriptLog: (run, level, message) => this.#runLogger.scriptLog(run, level, message),
      },
      additionsTo: (run, built) => this.#response.additionsTo(run, built),
      onResult: (recorded) => {
        const { result } = recorded;
        if (hasMeasured(result) && this.#selfCheck.observe(result, this.#clock.now())) this.checkSelf();
        this.#incidents.observe(result);
        this.#alerting?.observe(result);
        this.#response.recorded(result);
        // The results of one tick share a transaction.
        if (this.#unpublished.push(recorded) === 1) setImmediate(() => this.#publish());
      },
      publish: () => this.#publish(),
      warn: (message) => log.write('warning', 'probe_warning', message),
      onRemove: (probe) => this.#runLogger.forget(probe),
      onWake: () => service.feedWatchdog(),
      onClockStep: (ms) => {
        this.#selfCheck.clockStepped(ms);
        const direction = ms < 0 ? 'back' : 'forward';
        log.write('notice', 'clock_stepped', `The clock moved ${direction} by ${formatDuration(Math.abs(ms))}`);
      },
    });
  }

  /** Stores first, so that the log never reports a success that a crash could lose. */
  #publish(): void {
    const { commit, log, statusLine } = this.#parts;
    const results = this.#unpublished;
    this.#unpublished = [];
    commit();
    this.#outputs?.nudge();
    for (const recorded of results) {
      this.#runLogger.result(recorded);
      statusLine.observe(recorded);
    }
    log.flush();
    statusLine.flush();
  }

  #view(hostName: string, probe: string): AgentView {
    const { store, folders } = this.#parts;
    return {
      history: storedHistory(store, hostName, probe),
      vitals: () => this.#vitals(),
      stateDir: () => {
        const dir = join(folders.state, 'probes', probe);
        mkdirSync(dir, { recursive: true, mode: 0o700 });
        return dir;
      },
    };
  }

  #vitals(): Vitals {
    const { store } = this.#parts;
    return {
      latenessMs: this.#registry.takeLateness(),
      running: this.#registry.running,
      queued: this.#slots.queued,
      unstored: store.unstored,
      unsent: this.#alerting?.unsent ?? 0,
      backlog: Math.max(0, ...this.outputs().map(({ backlog }) => backlog)),
      failingOutputs: this.outputs().filter(({ trouble }) => trouble !== undefined).length,
      storeBytes: store.bytes(),
    };
  }
}

/** Channels that were removed while the agent was down still have their queues to clear. */
function needsAlerting({ notify, probes }: Config, store: Store): boolean {
  return (
    notify.length > 0 ||
    probes.some(({ ping, dependsOn }) => (ping ?? dependsOn) !== undefined) ||
    store.state.listJson('notify/').length > 0
  );
}
