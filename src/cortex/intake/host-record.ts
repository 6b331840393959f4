import { type ProblemNotes, problemNotes } from '../../alerting/notes.ts';
import { anyOf } from '../../base/text/wildcard.ts';
import type { ManifestProbe } from '../../model/agent-protocol.ts';
import type { HostState } from '../../model/api/types.ts';
import type { KitOrigin } from '../../model/config.ts';
import type { MaintenanceWindow } from '../../model/maintenance.ts';
import type { Result } from '../../model/result.ts';
import type { History } from '../../model/schedule/due.ts';
import type { PeriodLog } from '../../model/schedule/periods.ts';
import type { Silence } from '../../model/silence.ts';
import type { Registration } from '../../store/cortex/storage.ts';
import { type Recovery, tracks } from '../../store/incidents/recorder.ts';
import { periodLogs } from '../../store/periods.ts';
import { type ReportedState, reportedStates } from '../../store/probe-state.ts';
import { defineState, type StateOf, type StateStore } from '../../store/state.ts';
import type { FleetHost, FleetProbe } from '../fleet.ts';
import type { SessionHistory } from '../watch/shared-identity.ts';
import type { AcceptedManifest } from './manifest.ts';
import { countSamples } from './packed-samples.ts';
import { closePeriods } from './received-periods.ts';

export interface ProbeRecord extends FleetProbe {
  config: ManifestProbe;
  history: History;
  current?: Result;
  /** The host that runs the probe: this one, or its collector. */
  reporter: string;
  /** What this cortex last saved with `saveProbeState`, unless another has saved something since. */
  saved?: SavedState;
}

interface SavedState {
  config: ManifestProbe;
  json: string;
  isStored: boolean;
}

interface Contact {
  lastContact?: number;
  address?: string;
  skewMs?: number;
  troubles: string[];
  silences?: Silence[];
  sessions?: SessionHistory;
}

export const manifests: StateOf<AcceptedManifest> = defineState('fleet/manifest/');
const contacts = defineState<Contact>('fleet/contact/');
const changeCounts = defineState<number>('fleet/changes/');

/** One host of the fleet. Apart from its registration, its agent can send all of this again. */
export class HostRecord implements FleetHost {
  readonly name: string;
  readonly probes = new Map<string, ProbeRecord>();
  /** For each probe with results, the number of series in the last one. */
  readonly series = new Map<string, number>();
  registration: Registration;
  manifest: AcceptedManifest | undefined;
  unallowed: readonly string[] = [];
  #contact: Contact = { troubles: [] };
  readonly #state: StateStore;
  /** The latest results of probes that are in no kit now, for when they return. */
  readonly #latest: Map<string, Result | undefined>;

  /** `stored` has each probe that has results, with its latest. */
  constructor(
    name: string,
    registration: Registration,
    state: StateStore,
    stored = new Map<string, Result | undefined>(),
  ) {
    this.name = name;
    this.registration = registration;
    this.#state = state;
    this.#latest = stored;
    this.reloadManifest();
    this.reloadContact();
    for (const probe of stored.keys()) this.series.set(probe, 0);
  }

  reloadManifest(): void {
    this.manifest = manifests(this.#state).get(this.name);
  }

  /** Returns whether the agent's own problems or silences have changed. */
  reloadContact(): boolean {
    const reported = (): string => JSON.stringify([this.#contact.troubles, this.#contact.silences]);
    const before = reported();
    this.#contact = contacts(this.#state).get(this.name) ?? { troubles: [] };
    return before !== reported();
  }

  get state(): HostState {
    return this.registration.state;
  }
  get groups(): readonly string[] {
    return this.manifest?.groups ?? [];
  }
  get agentVersion(): string | undefined {
    return this.manifest?.version;
  }
  get kitId(): string | undefined {
    return this.manifest?.kit;
  }
  get kitOrigin(): KitOrigin | undefined {
    return this.manifest?.kitOrigin;
  }
  get changesReceived(): number | undefined {
    return changeCounts(this.#state).get(this.name);
  }
  /** A collector's results for its name are watched. */
  get isUnwatched(): boolean {
    return (
      this.registration.wasRetired === true && [...this.probes.values()].every(({ reporter }) => reporter === this.name)
    );
  }
  get address(): string | undefined {
    return this.#contact.address;
  }
  get joined(): number | undefined {
    return this.registration.joined;
  }
  get lastContact(): number | undefined {
    return this.#contact.lastContact ?? this.joined;
  }
  get skewMs(): number | undefined {
    return this.#contact.skewMs;
  }
  get sessions(): SessionHistory | undefined {
    return this.#contact.sessions;
  }
  get silences(): readonly Silence[] | undefined {
    return this.#contact.silences;
  }
  get maintenance(): readonly MaintenanceWindow[] | undefined {
    return this.manifest?.maintenance;
  }
  get troubles(): readonly string[] {
    return [...this.#contact.troubles, ...(this.manifest?.troubles ?? [])];
  }
  get collector(): string | undefined {
    return this.joined === undefined ? this.probes.values().next().value?.reporter : undefined;
  }
  get collectsFor(): readonly string[] {
    return this.registration.collectsFor;
  }

  periodLog(probe: string): PeriodLog | undefined {
    return periodLogs(this.#state).get(this.#key(probe));
  }

  notesOf(probe: string): ProblemNotes | undefined {
    return problemNotes(this.#state).get(this.#key(probe));
  }

  recoveriesOf(probe: string): Recovery[] | undefined {
    return tracks(this.#state).get(this.#key(probe))?.recoveries;
  }

  mayCollect(host: string): boolean {
    return anyOf(this.collectsFor)(host);
  }

  /** The store's next commit saves it. */
  noteContact(change: Partial<Contact>): void {
    const stored = contacts(this.#state);
    const noted = { ...change, lastContact: Date.now() };
    this.#contact = { ...this.#contact, ...noted };
    stored.set(this.name, { ...this.#contact, ...stored.get(this.name), ...noted });
  }

  /** The commit that stores the batch saves them, and `reloadContact` then shows them. */
  saveAgentState(troubles: string[], silences: Silence[] | undefined): void {
    const stored = contacts(this.#state);
    stored.set(this.name, { ...this.#contact, ...stored.get(this.name), troubles, silences });
  }

  /** The commit that stores the batch saves this too. */
  countChanges(): void {
    changeCounts(this.#state).set(this.name, (this.changesReceived ?? 0) + 1);
  }

  setManifest(manifest: AcceptedManifest): void {
    this.manifest = manifest;
    manifests(this.#state).set(this.name, manifest);
  }

  /** Replaces the probes that one host reports. The host's own probe overrides a collector's of the same name. */
  setProbes(reporter: string, configs: FleetProbe['config'][]): void {
    const names = new Set(configs.map(({ name }) => name));
    for (const [name, probe] of this.probes) {
      if (probe.reporter !== reporter || names.has(name)) continue;
      this.probes.delete(name);
      closePeriods(this.#state, this.#key(name), Date.now() + (this.skewMs ?? 0));
      this.#latest.set(name, probe.current);
    }
    for (const config of configs) {
      const known = this.probes.get(config.name);
      if (known !== undefined) {
        if (reporter === known.reporter || reporter === this.name) Object.assign(known, { config, reporter });
        continue;
      }
      const { history = { failures: 0 }, ahead } = reportedStates(this.#state).get(this.#key(config.name)) ?? {};
      const current = ahead ?? this.#latest.get(config.name);
      this.#latest.delete(config.name);
      const lastSuccess = history.lastSuccess ?? successTime(current);
      this.probes.set(config.name, { config, reporter, current, history: { ...history, lastSuccess } });
      if (countSamples(current) > 0) this.series.set(config.name, countSamples(current));
    }
  }

  /** For a host that leaves the fleet, and may return. */
  latestResults(): Map<string, Result | undefined> {
    return this.#latest;
  }

  /**
   * The commit that stores the batch saves this too, and the caller then sets `isStored` of what this returns. Undefined
   * if the same is stored already, as it is after a routine success.
   */
  saveProbeState(
    probe: ProbeRecord,
    history: History,
    current: Result | undefined,
    isAhead: boolean,
  ): SavedState | undefined {
    const lastSuccess = history.lastSuccess === successTime(current) ? undefined : history.lastSuccess;
    const state: ReportedState = { history: { ...history, lastSuccess }, ahead: isAhead ? current : undefined };
    const [{ config, saved }, json] = [probe, JSON.stringify(state)];
    if (saved?.isStored && saved.config === config && saved.json === json) return undefined;
    reportedStates(this.#state).set(this.#key(config.name), state);
    probe.saved = { config, json, isStored: false };
    return probe.saved;
  }

  #key(probe: string): string {
    return `${this.name}/${probe}`;
  }
}

function successTime(result: Result | undefined): number | undefined {
  return result?.outcome === 'success' ? Date.parse(result.time) : undefined;
}
