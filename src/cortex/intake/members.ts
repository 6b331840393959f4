import { printable, shorten } from '../../base/text/printable.ts';
import { anyOf } from '../../base/text/wildcard.ts';
import type { ManifestProbe } from '../../model/agent-protocol.ts';
import type { HostState } from '../../model/api/types.ts';
import type { Store } from '../../store/store.ts';
import type { Log } from '../../system/log/log.ts';
import type { Fleet, FleetChange } from '../fleet.ts';
import { Refused } from '../refusal.ts';
import type { AcceptedManifest } from './manifest.ts';
import { Member } from './member.ts';
import { Register, type Registration } from './register.ts';
import type { Sessions } from './sessions.ts';

const MAX_HOSTS = 100_000;
const MAX_COLLECTED = 10_000;
const MAX_PATTERNS = 1000;

/** The fleet: who belongs to it, and who may speak for whom. */
export class Members implements Fleet {
  readonly #store: Store;
  readonly #sessions: Sessions;
  readonly #register: Register;
  readonly #members = new Map<string, Member>();
  readonly #byCredential = new Map<string, Member>();
  /** By collector, the hosts that have probes of its. */
  readonly #collected = new Map<string, string[]>();
  readonly #listeners = new Set<(change: FleetChange) => void>();

  constructor(stateDir: string, store: Store, sessions: Sessions, log: Pick<Log, 'write'>) {
    this.#store = store;
    this.#sessions = sessions;
    this.#register = new Register(stateDir);
    const registered = this.#register.read((message) => log.write('crit', 'store_damaged', message));
    for (const [name, registration] of registered) this.#admit(name, registration);
    for (const member of [...this.#members.values()]) this.#spreadProbes(member);
  }

  hosts(): Iterable<Member> {
    return this.#members.values();
  }

  host(name: string): Member | undefined {
    return this.#members.get(name);
  }

  /** The host with this digest of a credential, whatever its state. */
  holderOf(credential: string): Member | undefined {
    return this.#byCredential.get(credential);
  }

  subscribe(listener: (change: FleetChange) => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  announce(change: FleetChange): void {
    for (const listener of this.#listeners) listener(change);
  }

  requestRun(host: string, probe: string, force: boolean): void {
    const { reporter, config } = this.#named(host).probes.get(probe) ?? {};
    if (reporter === undefined) throw new Refused(404, `${host} has no probe ${shown(probe)} switched on in its kit`);
    // A released name is still collected for, whether or not an agent ever takes it.
    const inactive = [host, reporter]
      .map((name) => this.#named(name))
      .find(({ name, state }) => state !== 'active' && (state !== 'released' || name === reporter));
    if (inactive !== undefined) throw new Refused(409, `${inactive.name} is ${inactive.state}, so it runs nothing`);
    this.#sessions.requestRun(reporter, probe, force, config?.hosts && host);
  }

  revoke(host: string): void {
    if (this.#named(host).state !== 'retired') this.#setState(host, 'revoked');
  }

  release(host: string): void {
    this.#setState(host, 'released');
  }

  retire(host: string): void {
    this.#setState(host, 'retired');
  }

  allowCollector(collector: string, hosts: string[]): void {
    const member = this.#named(collector);
    if (member.joined === undefined) throw new Refused(409, `${collector} has no agent, so it cannot collect`);
    if (hosts.length > MAX_PATTERNS) throw new Refused(400, `give at most ${MAX_PATTERNS} names or patterns`);
    const odd = hosts.find((pattern) => !/^[\w.:*-]{1,240}$/.test(pattern));
    if (odd !== undefined) throw new Refused(400, `"${shown(odd)}" is neither a host's name nor a pattern with *`);
    this.register(collector, { ...member.registration, collectsFor: hosts.map((pattern) => pattern.toLowerCase()) });
    this.#spreadProbes(member);
    this.#sessions.askAgain(collector);
  }

  register(name: string, registration: Registration): void {
    if (!this.#members.has(name) && this.#members.size >= MAX_HOSTS) {
      throw new Refused(403, `the cortex has its limit of ${MAX_HOSTS} hosts`);
    }
    this.#register.write(name, registration);
    this.#admit(name, registration);
    this.announce({ kind: 'host', host: name });
  }

  setManifest(member: Member, manifest: AcceptedManifest): void {
    member.setManifest(manifest);
    this.#spreadProbes(member);
    this.#store.commit();
  }

  /** The host that a sender may write a probe's results for, or the reason why it may not. */
  target(sender: Member, host: string, probe: string): Member | string {
    if (host === sender.name) return sender;
    if (!sender.mayCollect(host)) {
      return `${sender.name} may not report for ${host}; an administrator can allow it as a collector`;
    }
    const member = this.#members.get(host);
    if (member?.state === 'retired' || member?.state === 'revoked') return `${host} is ${member.state}`;
    const reporter = member?.probes.get(probe)?.reporter;
    if (member !== undefined && reporter === sender.name) return member;
    return reporter === undefined
      ? `no probe ${probe} in the kit of ${sender.name} measures ${host}`
      : `${probe} of ${host} is reported by ${reporter}`;
  }

  #named(host: string): Member {
    const member = this.#members.get(host);
    if (member === undefined) throw new Refused(404, `there is no host ${shown(host)}`);
    return member;
  }

  #setState(host: string, state: HostState): void {
    this.register(host, { ...this.#named(host).registration, state });
    this.#sessions.end(host);
  }

  #admit(name: string, registration: Registration): Member {
    const member = this.#members.get(name) ?? new Member(name, registration, this.#store);
    this.#byCredential.delete(member.registration.credential ?? '');
    member.registration = registration;
    if (registration.credential !== undefined) this.#byCredential.set(registration.credential, member);
    this.#members.set(name, member);
    return member;
  }

  /** Gives each host that a manifest measures its probes. One without an agent is registered only if it is acted on. */
  #spreadProbes(reporter: Member): void {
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
      if (probes.length === 0 && !this.#members.has(host)) continue;
      const member = this.#members.get(host) ?? this.#admit(host, { state: 'active', collectsFor: [] });
      member.setProbes(name, probes);
      if (member.joined === undefined && member.state === 'active' && member.probes.size === 0)
        this.#members.delete(host);
      this.announce({ kind: 'host', host });
    }
    this.#collected.set(
      name,
      [...byHost].flatMap(([host, probes]) => (probes.length > 0 ? [host] : [])),
    );
  }
}

function shown(text: string): string {
  return printable(shorten(text, 100));
}
