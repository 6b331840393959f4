import { randomBytes } from 'node:crypto';
import { HOUR, MINUTE } from '../../src/base/text/quantity.ts';
import type { Manifest } from '../../src/model/agent-protocol.ts';
import type { Condition } from '../../src/model/config.ts';
import { Client } from '../../src/outputs/cortex/client.ts';
import type { Identity } from '../../src/outputs/cortex/identity.ts';
import { Session } from '../../src/outputs/cortex/session.ts';
import { MADE_UP_PROBES, madeUpResults } from '../made-up-host.ts';

export interface Target {
  url: string;
  joinTokenFile: string;
}

/** A host with no store and no schedule, which sends made-up results with the agent's own client. */
export class SimulatedHost {
  readonly name: string;
  readonly #results: ReturnType<typeof madeUpResults>;
  readonly #client: Client;
  readonly #leaving = new AbortController();
  #session: Session | undefined;
  #time: number;
  #seq = 0;

  /** `start` is the time of its first results. */
  constructor(name: string, { url, joinTokenFile }: Target, start: number) {
    this.name = name;
    this.#results = madeUpResults(name);
    this.#time = start;
    let identity: Identity = { secret: randomBytes(32).toString('hex') };
    const inMemory = { read: () => identity, renew: () => identity, save: (saved: Identity) => (identity = saved) };
    this.#client = new Client({ url, joinTokenFile, allowHttp: false }, name, inMemory);
  }

  /** Joins, and keeps a heartbeat open until `leave`. */
  async join(): Promise<void> {
    const { signal } = this.#leaving;
    const session = await Session.open(this.#client, randomBytes(8).toString('hex'), MANIFEST, signal);
    this.#session = session;
    void (async () => {
      for (;;) await session.wait([], signal);
    })().catch((error) => {
      if (!signal.aborted) throw error;
    });
  }

  /** Sends its next minutes in one batch, which holds up to 125. Resolves when the cortex has acknowledged it. */
  async send(minutes: number): Promise<void> {
    if (this.#session === undefined) throw new Error(`${this.name} has not joined`);
    const results = Array.from({ length: minutes }, (_, minute) => this.#results(this.#time + minute * MINUTE)).flat();
    const probes = results.slice(-MADE_UP_PROBES.length).map((result) => ({
      host: this.name,
      probe: result.probe,
      history: { failures: 0, lastSuccess: Date.parse(result.time) },
      result,
    }));
    const batch = { results, store: this.#session.store, after: this.#seq, through: this.#seq + results.length };
    this.#time += minutes * MINUTE;
    this.#seq = batch.through;
    const [refusal] = await this.#session.send(batch, { probes, problems: [] }, this.#leaving.signal);
    if (refusal !== undefined) throw new Error(refusal);
  }

  leave(): void {
    this.#leaving.abort();
    this.#client.close();
  }
}

/** Does the work for each item, with a limit on how many run at once. */
export async function inParallel<Item>(
  items: Iterable<Item>,
  width: number,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const shared = items[Symbol.iterator]();
  const worker = async (): Promise<void> => {
    for (let next = shared.next(); !next.done; next = shared.next()) await work(next.value);
  };
  await Promise.all(Array.from({ length: width }, worker));
}

const fullAt = (percent: number): Condition => ({
  sample: 'used_percent',
  labels: [],
  operator: '>=',
  limit: percent,
  written: String(percent),
});

export const MANIFEST: Manifest = {
  version: 'simulated',
  groups: ['simulated'],
  probes: MADE_UP_PROBES.map((name) => ({
    name,
    timing: { every: 'minute', timezone: 'Europe/Berlin', jitterMs: 0, catchUp: true, retryEveryMs: HOUR },
    // Setting a large fleet up puts its results some minutes behind. That must not make every probe stale.
    timeoutMs: 10 * MINUTE,
    retries: 2,
    warn: name === 'DISK_SPACE' ? [fullAt(80)] : [],
    crit: name === 'DISK_SPACE' ? [fullAt(90)] : [],
  })),
};
