import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { AgentAlerting } from '../alerting/agent-alerting.ts';
import { hasMeasured } from '../alerting/alerts.ts';
import type { OwnHealth } from '../alerting/own-problems.ts';
import { type Clock, systemClock } from '../base/clock.ts';
import { formatDuration, SECOND } from '../base/text/quantity.ts';
import { assign } from '../model/assignments.ts';
import type { Config } from '../model/config.ts';
import type { RunningProbe } from '../model/running.ts';
import type { OutputHealth } from '../outputs/output.ts';
import type { AgentView, Vitals } from '../probes/builtins/builtin.ts';
import { Slots } from '../probes/runner/slots.ts';
import type { Triggered } from '../service/control.ts';
import type { Service } from '../service/service.ts';
import { setOwnHost } from '../store/own-host.ts';
import type { Store } from '../store/store.ts';
import { storedHistory } from '../store/stored-history.ts';
import { Host } from '../system/host/host.ts';
import { AgentIncidents } from './incidents.ts';
import { AgentOutputs, type AgentOutputsParts } from './outputs.ts';
import { ProbeRegistry } from './probe-registry.ts';
import { ProblemResponse } from './problem-response.ts';
import { ResultPublisher } from './result-publisher.ts';
import { RunLogger } from './run-logger.ts';
import { SelfCheck } from './self-check.ts';
import type { StatusLine } from './status-line.ts';

const LONGEST_SLEEP_MS = 10 * SECOND;

export interface AgentParts extends AgentOutputsParts {
  service: Pick<Service, 'watchdogMs' | 'feedWatchdog'>;
  hostRoot: string;
  statusLine: StatusLine;
  /** What the daemon knows to be wrong. It calls `checkSelf` when that changes. */
  errors?: () => Pick<OwnHealth, 'kitError' | 'storeError'>;
}

/** Runs a config's probes, and passes their results to the store, the log, alerting and the outputs. */
export class Agent {
  readonly #parts: AgentParts;
  readonly #host: Host;
  readonly #slots = new Slots(1);
  readonly #runLogger: RunLogger;
  #registry: ProbeRegistry;
  #alerting: AgentAlerting | undefined;
  readonly #outputs: AgentOutputs;
  readonly #publisher: ResultPublisher;
  readonly #clock: Clock;
  readonly #selfCheck: SelfCheck;
  readonly #incidents: AgentIncidents;
  readonly #response: ProblemResponse;
  #isStopping = false;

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
    this.#outputs = new AgentOutputs(parts, {
      errors: () => this.#selfCheck.messagesForCortex(),
      changes: () => this.#incidents.hostChanges,
      run: (probe, force, host) => this.trigger([probe], force, host),
    });
    this.#publisher = new ResultPublisher({
      ...parts,
      runLogger: this.#runLogger,
      onCommit: () => this.#outputs.nudge(),
    });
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
    await this.#outputs.apply(config);
    if (this.#isStopping) return;
    this.#alerting?.apply(config);
    this.#selfCheck.apply(config, this.#clock.now());
    this.#slots.resize(config.concurrency);
    statusLine.setProbes(config, store);
    this.checkSelf();
    this.#registry.apply(config);
    this.#publisher.publish();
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
      identityError: this.#outputs.identityError,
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
    setImmediate(() => this.#isStopping || this.#publisher.publish());
  }

  channelsTested(names: string[]): void {
    this.#alerting?.channelsTested(names);
  }

  mutesChanged(): void {
    this.#alerting?.mutesChanged();
    this.#outputs.wake();
  }

  outputs(): OutputHealth[] {
    return this.#outputs.health();
  }

  /** Resolves once the results are stored. */
  async trigger(probes: string[], force: boolean, host?: string): Promise<Triggered[]> {
    const runs = await Promise.all(probes.map((probe) => this.#registry.trigger(probe, force, host)));
    this.#publisher.publish();
    return runs.flat();
  }

  running(): RunningProbe[] {
    return this.#registry.runs.inProgress();
  }

  /** Resolves once the results are stored. */
  async cancel(probe: string, host?: string): Promise<Triggered[]> {
    const runs = await this.#registry.runs.cancel(probe, host);
    this.#publisher.publish();
    return runs;
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    this.#outputs.beginStop();
    this.#response.stop();
    await this.#registry.stop();
    this.#incidents.stop(this.#clock.now());
    this.#publisher.publish();
    await Promise.all([this.#alerting?.stop(), this.#outputs.stop()]);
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
        this.#publisher.add(recorded);
      },
      publish: () => this.#publisher.publish(),
      publishAfter: (record) => this.#publisher.publishAfter(record),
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
      running: this.#registry.runs.running,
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
