import { anyOf } from '../../base/text/wildcard.ts';
import type { ManifestProbe } from '../../model/agent-protocol.ts';
import type { HostState } from '../../model/api/types.ts';
import type { Result } from '../../model/result.ts';
import type { History } from '../../model/schedule/due.ts';
import { type ReportedState, reportedStates } from '../../store/probe-state.ts';
import { defineState, type StateOf } from '../../store/state.ts';
import type { Store } from '../../store/store.ts';
import type { FleetHost, FleetProbe } from '../fleet.ts';
import type { AcceptedManifest } from './manifest.ts';
import type { Registration } from './registration-files.ts';

export interface ProbeRecord extends FleetProbe {
  config: ManifestProbe;
  history: History;
  current?: Result;
  /** The host that runs the probe: this one, or its collector. */
  reporter: string;
}

interface Contact {
  lastContact?: number;
  address?: string;
  skewMs?: number;
  troubles: string[];
}

export const manifests: StateOf<AcceptedManifest> = defineState('fleet/manifest/');
const contacts = defineState<Contact>('fleet/contact/');

/** One host of the fleet. Apart from its registration, its agent can send all of this again. */
export class HostRecord implements FleetHost {
  readonly name: string;
  readonly probes = new Map<string, ProbeRecord>();
  /** For each probe with results, the number of series in the last one. */
  readonly series = new Map<string, number>();
  registration: Registration;
  manifest: AcceptedManifest | undefined;
  unallowed: readonly string[] = [];
  readonly #store: Store;
  #contact: Contact;

  constructor(name: string, registration: Registration, store: Store) {
    this.name = name;
    this.registration = registration;
    this.#store = store;
    this.manifest = manifests(store.state).get(name);
    this.#contact = contacts(store.state).get(name) ?? { troubles: [] };
    for (const probe of store.probes(name)) this.series.set(probe, 0);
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
  get troubles(): readonly string[] {
    return [...this.#contact.troubles, ...(this.manifest?.troubles ?? [])];
  }
  get collector(): string | undefined {
    return this.joined === undefined ? this.probes.values().next().value?.reporter : undefined;
  }
  get collectsFor(): readonly string[] {
    return this.registration.collectsFor;
  }

  mayCollect(host: string): boolean {
    return anyOf(this.collectsFor)(host);
  }

  /** The store's next commit saves it. */
  noteContact(change: Partial<Contact>): void {
    this.#contact = { ...this.#contact, ...change, lastContact: Date.now() };
    contacts(this.#store.state).set(this.name, this.#contact);
  }

  /** Returns whether they have changed. */
  setAgentProblems(problems: string[]): boolean {
    const hasChanged = problems.join('\n') !== this.#contact.troubles.join('\n');
    if (hasChanged) this.noteContact({ troubles: problems });
    return hasChanged;
  }

  setManifest(manifest: AcceptedManifest): void {
    this.manifest = manifest;
    manifests(this.#store.state).set(this.name, manifest);
  }

  /** Replaces the probes that one host reports. The host's own probe overrides a collector's of the same name. */
  setProbes(reporter: string, configs: FleetProbe['config'][]): void {
    const names = new Set(configs.map(({ name }) => name));
    for (const [name, probe] of this.probes)
      if (probe.reporter === reporter && !names.has(name)) this.probes.delete(name);
    let latest: Map<string, Result> | undefined;
    for (const config of configs) {
      const known = this.probes.get(config.name);
      if (known !== undefined) {
        if (reporter === known.reporter || reporter === this.name) Object.assign(known, { config, reporter });
        continue;
      }
      latest ??= new Map(this.#store.latest(this.name).map((result) => [result.probe, result]));
      const { history = { failures: 0 }, ahead } = reportedStates(this.#store.state).get(this.#key(config.name)) ?? {};
      const current = ahead ?? latest.get(config.name);
      const lastSuccess = history.lastSuccess ?? successTime(current);
      this.probes.set(config.name, { config, reporter, current, history: { ...history, lastSuccess } });
      if (current?.samples) this.series.set(config.name, current.samples.length);
    }
  }

  /** The commit that stores the batch saves this too. */
  saveProbeState(probe: string, history: History, current: Result | undefined, isAhead: boolean): void {
    const lastSuccess = history.lastSuccess === successTime(current) ? undefined : history.lastSuccess;
    const saved: ReportedState = { history: { ...history, lastSuccess }, ahead: isAhead ? current : undefined };
    reportedStates(this.#store.state).set(this.#key(probe), saved);
  }

  #key(probe: string): string {
    return `${this.name}/${probe}`;
  }
}

function successTime(result: Result | undefined): number | undefined {
  return result?.outcome === 'success' ? Date.parse(result.time) : undefined;
}
