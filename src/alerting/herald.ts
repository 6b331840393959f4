import type { Folders } from '../base/folders.ts';
import { assign } from '../model/assignments.ts';
import type { Config, Probe } from '../model/config.ts';
import type { Result } from '../model/result.ts';
import type { Store } from '../store/store.ts';
import { latestResults } from '../store/stored-history.ts';
import type { Log } from '../system/log/log.ts';
import { isVerdict } from './compare.ts';
import { Notifier } from './notifier.ts';
import { isFailure, Pinger } from './pinger.ts';
import { covers, readSilences } from './silences.ts';
import type { Subject } from './told.ts';

interface Watched {
  probe: Probe;
  hosts: Set<string>;
  /** The latest result of each host on which it is failing. Only a probe with a ping keeps them. */
  failing: Map<string, Result>;
}

/** All that an agent tells the world of its own probes: notifications and pings. */
export class Herald {
  readonly #log: Log;
  readonly #notifier: Notifier;
  readonly #pingers = new Map<string, Pinger>();
  readonly #store: Store;
  #probes = new Map<string, Watched>();

  constructor({ folders, store, log }: { folders: Folders; store: Store; log: Log }) {
    this.#log = log;
    this.#store = store;
    this.#notifier = new Notifier({
      memos: store.memos,
      log,
      place: folders,
      commit: () => store.commit(),
      isSilenced: ({ host, probe }) =>
        readSilences(folders.state, Date.now()).active.some((one) => covers(one, probe, host)),
      latest: ({ host, probe }) => store.latest(host).find((result) => result.probe === probe),
    });
  }

  get unsent(): number {
    return this.#notifier.unsent;
  }

  apply({ host, probes, notify }: Config): void {
    const latest = latestResults(this.#store);
    const watch = (probe: Probe): Watched => {
      const assignments = assign([probe], host);
      const results = probe.ping === undefined ? [] : assignments.flatMap((each) => latest(each) ?? []);
      const failing = new Map(results.filter(isFailure).map((result) => [result.host, result]));
      return { probe, hosts: new Set(assignments.map((each) => each.host)), failing };
    };
    this.#probes = new Map(probes.filter(({ enabled }) => enabled).map((probe) => [probe.name, watch(probe)]));
    this.#notifier.apply(notify, (subject) => this.#exists(subject));
  }

  /** Takes each result as it is staged in the store. */
  observe(result: Result): void {
    if (!this.#exists(result)) return;
    this.#notifier.observe([result]);
    const watched = this.#probes.get(result.probe);
    if (watched?.probe.ping === undefined || !isVerdict(result)) return;
    const { failing } = watched;
    if (isFailure(result)) failing.set(result.host, result);
    else failing.delete(result.host);
    const pinger = this.#pingers.get(result.probe) ?? new Pinger(result.probe, this.#log);
    this.#pingers.set(result.probe, pinger);
    // All hosts share one URL, where one's success must not pass for another's recovery.
    pinger.ping(watched.probe.ping, failing.values().next().value ?? result);
  }

  async stop(): Promise<void> {
    await Promise.all([this.#notifier, ...this.#pingers.values()].map((part) => part.stop()));
  }

  #exists({ host, probe }: Subject): boolean {
    return this.#probes.get(probe)?.hosts.has(host) ?? false;
  }
}
