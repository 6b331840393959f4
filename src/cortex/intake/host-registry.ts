import { printable, shorten } from '../../base/text/printable.ts';
import { anyOf } from '../../base/text/wildcard.ts';
import type { ManifestProbe } from '../../model/agent-protocol.ts';
import type { HostState } from '../../model/api/types.ts';
import type { Result } from '../../model/result.ts';
import type { Replica } from '../../store/cortex/replica.ts';
import type { Change, ProbeStatus, Registration, Snapshot } from '../../store/cortex/storage.ts';
import type { Fleet, FleetChange } from '../fleet.ts';
import { Refused } from '../refusal.ts';
import { HostRecord } from './host-record.ts';
import type { AcceptedManifest } from './manifest.ts';
import type { AgentSessions } from './sessions.ts';

const MAX_HOSTS = 100_000;
const MAX_COLLECTED = 10_000;
const MAX_PATTERNS = 1000;

/** The hosts of the fleet, their credentials, and which collector may report for which host. */
export class HostRegistry implements Fleet {
  readonly #replica: Replica;
  readonly #sessions: AgentSessions;
  /** The stored probes and latest results of hosts that have no record. */
  readonly #stored = new Map<string, Map<string, Result | undefined>>();
  readonly #records = new Map<string, HostRecord>();
  readonly #byCredential = new Map<string, HostRecord>();
  /** For each collector, the hosts that it runs probes for. */
  readonly #collected = new Map<string, string[]>();
  readonly #listeners = new Set<(change: FleetChange) => void>();

  /** It is empty until the replica has loaded. */
  constructor(replica: Replica, sessions: AgentSessions) {
    this.#replica = replica;
    this.#sessions = sessions;
    replica.listen({ onLoad: (snapshot) => this.#load(snapshot), onChange: (change) => this.#applyChange(change) });
  }

  hosts(): Iterable<HostRecord> {
    return this.#records.values();
  }

  host(name: string): HostRecord | undefined {
    return this.#records.get(name);
  }

  /** The host with this digest of a credential, whatever its state. */
  holderOf(credential: string): HostRecord | undefined {
    return this.#byCredential.get(credential);
  }

  subscribe(listener: (change: FleetChange) => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  emit(change: FleetChange): void {
    for (const listener of this.#listeners) listener(change);
  }

  async requestRun(host: string, probe: string, force: boolean): Promise<void> {
    const { reporter, config } = this.#require(host).probes.get(probe) ?? {};
    if (reporter === undefined)
      throw new Refused(404, `${host} has no probe ${forMessage(probe)} switched on in its kit`);
    // A collector still runs probes for a released host.
    const inactive = [host, reporter]
      .map((name) => this.#require(name))
      .find(({ name, state }) => state !== 'active' && (state !== 'released' || name === reporter));
    if (inactive !== undefined) throw new Refused(409, `${inactive.name} is ${inactive.state}, so it runs nothing`);
    await this.#sessions.requestRun(reporter, probe, force, config?.hosts && host);
  }

  revoke(host: string): Promise<void> {
    return this.#setState(host, (state) => (state === 'retired' ? state : 'revoked'));
  }

  release(host: string): Promise<void> {
    return this.#setState(host, () => 'released');
  }

  retire(host: string): Promise<void> {
    return this.#setState(host, () => 'retired');
  }

  async allowCollector(collector: string, hosts: string[]): Promise<void> {
    if (this.#require(collector).joined === undefined)
      throw new Refused(409, `${collector} has no agent, so it cannot collect`);
    if (hosts.length > MAX_PATTERNS) throw new Refused(400, `give at most ${MAX_PATTERNS} names or patterns`);
    const invalid = hosts.find((pattern) => !/^[\w.:*-]{1,240}$/.test(pattern));
    if (invalid !== undefined)
      throw new Refused(400, `"${forMessage(invalid)}" is neither a host's name nor a pattern with *`);
    const collectsFor = hosts.map((pattern) => pattern.toLowerCase());
    await this.register(collector, () => ({ ...this.#require(collector).registration, collectsFor }));
    await this.#sessions.resendRefused(collector);
  }

  /** No cortex can change any registration between the call of `decide` and the end of this one. */
  register(name: string, decide: () => Registration): Promise<void> {
    return this.#replica.register(
      () => {
        if (this.#records.has(name) || this.#records.size < MAX_HOSTS) return [name, decide()];
        throw new Refused(403, `the cortex has its limit of ${MAX_HOSTS} hosts`);
      },
      (change) => this.#applyChange(change),
    );
  }

  /** The next commit saves it. */
  setManifest(record: HostRecord, manifest: AcceptedManifest): void {
    record.setManifest(manifest);
    this.#assignProbes(record);
  }

  /** Shows a probe's status that has been stored, by this cortex or another. */
  setStatus({ host, probe: name, history, current }: ProbeStatus): void {
    const probe = this.#records.get(host)?.probes.get(name);
    if (probe === undefined) return;
    const isNew = current !== undefined && current.run_id !== probe.current?.run_id;
    Object.assign(probe, { history, current });
    this.emit(isNew ? { kind: 'result', host, result: current } : { kind: 'host', host });
  }

  /** The host that a sender may write a probe's results for, or the reason why it may not. */
  target(sender: HostRecord, host: string, probe: string): HostRecord | string {
    if (host === sender.name) return sender;
    if (!sender.mayCollect(host)) {
      return `${sender.name} may not report for ${host}; an administrator can allow it as a collector`;
    }
    const record = this.#records.get(host);
    if (record?.state === 'retired' || record?.state === 'revoked') return `${host} is ${record.state}`;
    const reporter = record?.probes.get(probe)?.reporter;
    if (record !== undefined && reporter === sender.name) return record;
    return reporter === undefined
      ? `no probe ${probe} in the kit of ${sender.name} measures ${host}`
      : `${probe} of ${host} is reported by ${reporter}`;
  }

  #require(host: string): HostRecord {
    const record = this.#records.get(host);
    if (record === undefined) throw new Refused(404, `there is no host ${forMessage(host)}`);
    return record;
  }

  async #setState(host: string, next: (state: HostState) => HostState): Promise<void> {
    await this.register(host, () => {
      const { registration } = this.#require(host);
      const hadAgent = registration.joined !== undefined;
      const wasRetired = registration.wasRetired || (hadAgent && registration.state === 'retired') || undefined;
      return { ...registration, state: next(registration.state), wasRetired };
    });
    this.#sessions.end(host);
  }

  #load({ registrations, probes }: Snapshot): void {
    const before = [...this.#records.keys()];
    for (const map of [this.#records, this.#byCredential, this.#collected, this.#stored]) map.clear();
    for (const { host, probe, latest } of probes)
      this.#stored.set(host, (this.#stored.get(host) ?? new Map()).set(probe, latest && JSON.parse(latest)));
    for (const [name, registration] of registrations) this.#track(name, registration);
    for (const record of [...this.#records.values()]) this.#assignProbes(record);
    for (const host of before) this.emit({ kind: 'host', host });
  }

  /** Keys of the form fleet/KIND/HOST say what has changed about a host. */
  #applyChange({ registration, state = [], statuses = [] }: Change): void {
    if (registration !== undefined) {
      this.#assignProbes(this.#track(...registration));
      this.emit({ kind: 'host', host: registration[0] });
    }
    for (const [key] of state) {
      const [area, kind, host = ''] = key.split('/', 3);
      const record = area === 'fleet' ? this.#records.get(host) : undefined;
      if (record === undefined || kind === 'progress' || (kind === 'contact' && !record.reloadContact())) continue;
      if (kind === 'manifest') {
        record.reloadManifest();
        this.#assignProbes(record);
      }
      this.emit({ kind: 'host', host });
    }
    for (const status of statuses) {
      const record = this.#records.get(status.host);
      record?.series.set(status.probe, status.current?.samples?.length ?? 0);
      const probe = record?.probes.get(status.probe);
      if (probe !== undefined) probe.saved = undefined;
      this.setStatus(status);
    }
  }

  #track(name: string, registration: Registration): HostRecord {
    const record =
      this.#records.get(name) ?? new HostRecord(name, registration, this.#replica.state, this.#stored.get(name));
    this.#stored.delete(name);
    this.#byCredential.delete(record.registration.credential ?? '');
    record.registration = registration;
    if (registration.credential !== undefined) this.#byCredential.set(registration.credential, record);
    this.#records.set(name, record);
    return record;
  }

  /** Assigns a manifest's probes to their hosts. A host without an agent gets a file only once an admin acts on it. */
  #assignProbes(reporter: HostRecord): void {
    const { name } = reporter;
    const byHost = new Map<string, ManifestProbe[]>(
      [name, ...(this.#collected.get(name) ?? [])].map((host) => [host, []]),
    );
    const unallowed = new Set<string>();
    const mayCollect = anyOf(reporter.collectsFor);
    for (const probe of reporter.manifest?.probes ?? []) {
      for (const host of probe.hosts ?? [name]) {
        if (!byHost.has(host) && byHost.size <= MAX_COLLECTED) byHost.set(host, []);
        if (host === name || mayCollect(host)) byHost.get(host)?.push(probe);
        else if (byHost.has(host)) unallowed.add(host);
      }
    }
    reporter.unallowed = [...unallowed];
    for (const [host, probes] of byHost) {
      if (probes.length === 0 && !this.#records.has(host)) continue;
      const record = this.#records.get(host) ?? this.#track(host, { state: 'active', collectsFor: [] });
      record.setProbes(name, probes);
      if (record.joined === undefined && record.state === 'active' && record.probes.size === 0) {
        this.#records.delete(host);
        this.#stored.set(host, record.latestResults());
      }
      this.emit({ kind: 'host', host });
    }
    const collected = [...byHost].flatMap(([host, probes]) => (probes.length > 0 ? [host] : []));
    this.#collected.set(name, collected);
  }
}

function forMessage(text: string): string {
  return printable(shorten(text, 100));
}
