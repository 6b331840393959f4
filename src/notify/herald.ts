import type { Config, Probe } from '../config/model.ts';
import type { Folders } from '../folders.ts';
import type { Log } from '../log/log.ts';
import type { Result } from '../result.ts';
import type { Store } from '../store/store.ts';
import { isVerdict } from './compare.ts';
import { Notifier } from './notifier.ts';
import { Pinger } from './pinger.ts';
import { covers, readSilences } from './silences.ts';
import type { Subject } from './told.ts';

/** All that an agent tells the world of its own probes: notifications and pings. */
export class Herald {
  readonly #log: Log;
  readonly #notifier: Notifier;
  readonly #pingers = new Map<string, Pinger>();
  #host = '';
  #probes = new Map<string, Probe>();

  constructor({ folders, store, log }: { folders: Folders; store: Store; log: Log }) {
    this.#log = log;
    this.#notifier = new Notifier({
      memos: store.memos,
      log,
      place: folders,
      commit: () => store.commit(),
      isSilenced: ({ probe }) => readSilences(folders.state, Date.now()).active.some((one) => covers(one, probe)),
      latest: ({ host, probe }) => store.latest(host).find((result) => result.probe === probe),
    });
  }

  get unsent(): number {
    return this.#notifier.unsent;
  }

  apply({ host, probes, notify }: Config): void {
    this.#host = host;
    this.#probes = new Map(probes.filter(({ enabled }) => enabled).map((probe) => [probe.name, probe]));
    this.#notifier.apply(notify, (subject) => this.#exists(subject));
  }

  /** Takes each result as it is staged in the store. */
  observe(result: Result): void {
    if (!this.#exists(result)) return;
    this.#notifier.observe([result]);
    const url = this.#probes.get(result.probe)?.ping;
    if (url === undefined || !isVerdict(result)) return;
    const pinger = this.#pingers.get(result.probe) ?? new Pinger(result.probe, this.#log);
    this.#pingers.set(result.probe, pinger);
    pinger.ping(url, result);
  }

  async stop(): Promise<void> {
    await Promise.all([this.#notifier, ...this.#pingers.values()].map((part) => part.stop()));
  }

  #exists({ host, probe }: Subject): boolean {
    return host === this.#host && this.#probes.has(probe);
  }
}
