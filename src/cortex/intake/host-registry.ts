import { printable, shorten } from '../../base/text/printable.ts';
import { anyOf } from '../../base/text/wildcard.ts';
import type { ManifestProbe } from '../../model/agent-protocol.ts';
import type { HostState } from '../../model/api/types.ts';
import type { Store } from '../../store/store.ts';
import type { Log } from '../../system/log/log.ts';
import type { Fleet, FleetChange } from '../fleet.ts';
import { Refused } from '../refusal.ts';
import { HostRecord } from './host-record.ts';
import type { AcceptedManifest } from './manifest.ts';
import { type Registration, RegistrationFiles } from './registration-files.ts';
import type { AgentSessions } from './sessions.ts';

const MAX_HOSTS = 100_000;
const MAX_COLLECTED = 10_000;
const MAX_PATTERNS = 1000;

/** The hosts of the fleet, their credentials, and which collector may report for which host. */
export class HostRegistry implements Fleet {
  readonly #store: Store;
  readonly #commit: () => void;
  readonly #sessions: AgentSessions;
  readonly #files: RegistrationFiles;
  readonly #records = new Map<string, HostRecord>();
  readonly #byCredential = new Map<string, HostRecord>();
  /** For each collector, the hosts that it runs probes for. */
  readonly #collected = new Map<string, string[]>();
  readonly #listeners = new Set<(change: FleetChange) => void>();

  constructor(stateDir: string, store: Store, commit: () => void, sessions: AgentSessions, log: Pick<Log, 'write'>) {
    this.#store = store;
    this.#commit = commit;
    this.#sessions = sessions;
    this.#files = new RegistrationFiles(stateDir);
    const registered = this.#files.read((message) => log.write('crit', 'store_damaged', message));
    for (const [name, registration] of registered) this.#track(name, registration);
    for (const record of [...this.#records.values()]) this.#assignProbes(record);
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

  requestRun(host: string, probe: string, force: boolean): void {
    const { reporter, config } = this.#require(host).probes.get(probe) ?? {};
    if (reporter === undefined)
      throw new Refused(404, `${host} has no probe ${forMessage(probe)} switched on in its kit`);
    // A collector still runs probes for a released host.
    const inactive = [host, reporter]
      .map((name) => this.#require(name))
      .find(({ name, state }) => state !== 'active' && (state !== 'released' || name === reporter));
    if (inactive !== undefined) throw new Refused(409, `${inactive.name} is ${inactive.state}, so it runs nothing`);
    this.#sessions.requestRun(reporter, probe, force, config?.hosts && host);
  }

  revoke(host: string): void {
    if (this.#require(host).state !== 'retired') this.#setState(host, 'revoked');
  }

  release(host: string): void {
    this.#setState(host, 'released');
  }

  retire(host: string): void {
    this.#setState(host, 'retired');
  }

  allowCollector(collector: string, hosts: string[]): void {
    const record = this.#require(collector);
    if (record.joined === undefined) throw new Refused(409, `${collector} has no agent, so it cannot collect`);
    if (hosts.length > MAX_PATTERNS) throw new Refused(400, `give at most ${MAX_PATTERNS} names or patterns`);
    const invalid = hosts.find((pattern) => !/^[\w.:*-]{1,240}$/.test(pattern));
    if (invalid !== undefined)
      throw new Refused(400, `"${forMessage(invalid)}" is neither a host's name nor a pattern with *`);
    this.register(collector, { ...record.registration, collectsFor: hosts.map((pattern) => pattern.toLowerCase()) });
    this.#assignProbes(record);
    this.#sessions.resendRefused(collector);
  }

  register(name: string, registration: Registration): void {
    if (!this.#records.has(name) && this.#records.size >= MAX_HOSTS) {
      throw new Refused(403, `the cortex has its limit of ${MAX_HOSTS} hosts`);
    }
    this.#files.write(name, registration);
    this.#track(name, registration);
    this.emit({ kind: 'host', host: name });
  }

  setManifest(record: HostRecord, manifest: AcceptedManifest): void {
    record.setManifest(manifest);
    this.#assignProbes(record);
    this.#commit();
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

  #setState(host: string, state: HostState): void {
    this.register(host, { ...this.#require(host).registration, state });
    this.#sessions.end(host);
  }

  #track(name: string, registration: Registration): HostRecord {
    const record = this.#records.get(name) ?? new HostRecord(name, registration, this.#store);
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
      if (record.joined === undefined && record.state === 'active' && record.probes.size === 0)
        this.#records.delete(host);
      this.emit({ kind: 'host', host });
    }
    const collected = [...byHost].flatMap(([host, probes]) => (probes.length > 0 ? [host] : []));
    this.#collected.set(name, collected);
  }
}

function forMessage(text: string): string {
  return printable(shorten(text, 100));
}
