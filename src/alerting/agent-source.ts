import type { Clock } from '../base/clock.ts';
import { MINUTE, SECOND } from '../base/text/quantity.ts';
import {
  type Acknowledgement,
  AGENT_ALERTS,
  type Alert,
  type ProbeAlerts,
  type ProbeRef,
  probeKey,
} from '../model/alert.ts';
import { assign } from '../model/assignments.ts';
import type { Config, Probe } from '../model/config.ts';
import { maintenanceAt } from '../model/maintenance.ts';
import { type Result, severity } from '../model/result.ts';
import { covers, isInForce, type Silence } from '../model/silence.ts';
import { type Recovery, tracks } from '../store/incidents/recorder.ts';
import type { StoreReader } from '../store/store.ts';
import { type Acknowledged, readAcknowledgement } from './acknowledgements.ts';
import { type AlertSource, alertsOf, describeSilence, hasMeasured, type ProbeRules, rulesFrom } from './alerts.ts';
import { type ProblemNotes, problemNotes } from './notes.ts';
import type { OwnProblems } from './own-problems.ts';
import { readSilences } from './silences.ts';

/** Commands write silences and acknowledgements as files, which are read again after this long. */
const CACHE_MS = SECOND;
const LONGEST_RUN_WAIT_MS = 2 * MINUTE;

export interface AgentSourceParts {
  stateDir: string;
  store: StoreReader;
  own: OwnProblems;
  clock: Clock;
  /** Runs a probe now, outside its schedule. */
  rerun?: (probe: ProbeRef) => void;
}

interface Cache {
  time: number;
  latest: Map<string, Result[]>;
  acknowledged: Map<string, Acknowledged>;
  silences?: Silence[];
}

/** An agent's alerts, and what mutes them. Commands use it too, on a store that they only read. */
export class AgentSource implements AlertSource {
  readonly #parts: AgentSourceParts;
  #config: Pick<Config, 'host' | 'maintenance' | 'kit'> = { host: '' };
  #probes = new Map<string, Probe>();
  #cache: Cache | undefined;

  constructor(parts: AgentSourceParts) {
    this.#parts = parts;
  }

  configure(config: Config): void {
    this.#config = config;
    const assignments = assign(
      config.probes.filter(({ enabled }) => enabled),
      config.host,
    );
    this.#probes = new Map(assignments.map(({ host, probe }) => [probeKey({ host, probe: probe.name }), probe]));
  }

  /** To be called when a result, a silence or an acknowledgement is new. */
  refresh(): void {
    this.#cache = undefined;
  }

  exists(ref: ProbeRef): boolean {
    return this.#probes.has(probeKey(ref)) || (ref.probe === AGENT_ALERTS && ref.host === this.#config.host);
  }

  current(ref: ProbeRef): ProbeAlerts {
    return this.alertsOf(ref, this.#latest(ref));
  }

  /** The alerts of a result, with the agent's own about that probe. */
  alertsOf({ host, probe }: ProbeRef, result: Result | undefined): ProbeAlerts {
    const own = this.#parts.own.of({ host, probe });
    if (result === undefined)
      return { host, probe, alerts: own.length > 0 || probe === AGENT_ALERTS ? own : undefined };
    const update = alertsOf(result);
    if (own.length === 0) return update;
    const alerts = [...own, ...(update.alerts ?? [])].sort((a, b) => severity(b.status) - severity(a.status));
    // A result from before those alerts is not what a notification is about.
    const isNewer = own.every(({ since }) => since <= result.time);
    return { host, probe, alerts, ...(isNewer && { result }) };
  }

  isMuted(ref: ProbeRef, now: number): boolean {
    return this.silenceOf(ref, now) !== undefined;
  }

  silenceOf(ref: ProbeRef, now: number): string | undefined {
    const cache = this.#cached();
    cache.silences ??= readSilences(this.#parts.stateDir, now).active;
    const silence = cache.silences.find((one) => isInForce(one, now) && covers(one, ref.probe, ref.host));
    if (silence !== undefined) return describeSilence('silenced', Date.parse(silence.until), silence.reason);
    const window = maintenanceAt(this.#config.maintenance ?? [], ref, this.groupsOf(ref.host), now);
    return window && describeSilence('in maintenance', window.until, window.reason);
  }

  acknowledgementOf(alert: Alert): Acknowledgement | undefined {
    const { acknowledged } = this.#cached();
    const find = acknowledged.get(probeKey(alert)) ?? readAcknowledgement(this.#parts.stateDir, alert);
    acknowledged.set(probeKey(alert), find);
    return find(alert);
  }

  /** A host that is collected over SSH has no kit, and so is in no group. */
  groupsOf(host: string): readonly string[] {
    return (host === this.#config.host && this.#config.kit?.groups) || [];
  }

  rulesOf(ref: ProbeRef): ProbeRules | undefined {
    const probe = this.#probes.get(probeKey(ref));
    if (probe === undefined) return undefined;
    const runMs = Math.min((probe.timeoutMs + probe.retryDelayMs) * (probe.retries + 1), LONGEST_RUN_WAIT_MS);
    const hostOf = (name: string): string => (this.exists({ ...ref, probe: name }) ? ref.host : this.#config.host);
    return rulesFrom(probe, hostOf, runMs + 5 * SECOND);
  }

  measuredAt(ref: ProbeRef): number | undefined {
    const result = this.#latest(ref);
    return result && hasMeasured(result) ? Date.parse(result.time) : undefined;
  }

  notesOf(ref: ProbeRef): ProblemNotes | undefined {
    return problemNotes(this.#parts.store.state).get(probeKey(ref));
  }

  recoveriesOf(ref: ProbeRef): Recovery[] | undefined {
    return tracks(this.#parts.store.state).get(probeKey(ref))?.recoveries;
  }

  silentHostOf(): undefined {
    return undefined;
  }

  rerun(ref: ProbeRef): void {
    this.#parts.rerun?.(ref);
  }

  #latest({ host, probe }: ProbeRef): Result | undefined {
    const { latest } = this.#cached();
    const results = latest.get(host) ?? this.#parts.store.latest(host);
    latest.set(host, results);
    return results.find((result) => result.probe === probe);
  }

  #cached(): Cache {
    const time = this.#parts.clock.monotonic();
    if (this.#cache === undefined || time - this.#cache.time >= CACHE_MS) {
      this.#cache = { time, latest: new Map(), acknowledged: new Map() };
    }
    return this.#cache;
  }
}
