import { cpSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import type { Result } from '../../../src/model/result.ts';
import { Database } from '../../../src/store/sqlite/database.ts';
import { Store, type StoreReader } from '../../../src/store/store.ts';

export const HOST = 'web1';
const FILES = ['store.db', 'store.db-wal', 'store.spool', 'last-success.json'];

/** Only a copy is ever opened, since SQLite would tidy up what the next daemon should have to cope with. */
function withCopy<Answer>(state: string, read: (copy: string) => Answer) {
  const copy = mkdtempSync(join(tmpdir(), 'probe-agent-store-copy-'));
  try {
    for (const name of FILES) if (existsSync(join(state, name))) cpSync(join(state, name), join(copy, name));
    return read(copy);
  } finally {
    rmSync(copy, { recursive: true });
  }
}

/** The number that a query gives on the store of a daemon that is not running. */
export const queryStore = (state: string, sql: string) =>
  withCopy(state, (copy) => {
    const db = new Database(join(copy, 'store.db'), { timeout: 0 });
    const answer = db.number(sql);
    db.close();
    return answer;
  });

export const allResults = (store: StoreReader) =>
  store.probes(HOST).flatMap((probe) => [...store.results(HOST, probe)]);

/** All results, and the checkpoint counts by probe and day, of a daemon that is not running. */
export const readStored = (state: string, alsoDays: string[] = []) =>
  withCopy(state, (copy) => {
    const store = Store.read(copy);
    const results = allResults(store);
    const days = new Set([...alsoDays, ...results.map(dayOf)]);
    const counts = [...days].flatMap((day) =>
      store.checkpoints(HOST, day).map(({ probe, count }) => [`${probe} ${day}`, count]),
    );
    store.close();
    return { results, checkpoints: Object.fromEntries(counts) };
  });

const dayOf = ({ time }: Result) => time.slice(0, 10);

/** Checks a store against the log and against its earlier contents. The kit's zone must be UTC. */
export class StoreChecker {
  /** The outcome of each run that has been logged, or seen in the store. */
  readonly #known = new Map<string, string>();

  addLogged(records: { run_id?: string; outcome?: string }[]) {
    for (const { run_id, outcome } of records) if (run_id && outcome) this.#known.set(run_id, outcome);
  }

  /** `historyLost` says that the history was destroyed, and checkpoints may count successes from before that. */
  audit(state: string, { historyLost = false } = {}) {
    const { results, checkpoints } = readStored(state, [new Date().toISOString().slice(0, 10)]);
    const stored = new Map(results.map(({ run_id, outcome }) => [run_id, outcome]));
    expect(results.length - stored.size, 'results that are stored twice').toBe(0);
    const lost = [...this.#known].filter(([id, outcome]) => stored.get(id) !== outcome);
    expect(lost, 'results that were lost').toEqual([]);
    this.addLogged(results);

    const successes: Record<string, number> = {};
    for (const result of results.filter(({ outcome }) => outcome === 'success')) {
      const key = `${result.probe} ${dayOf(result)}`;
      successes[key] = (successes[key] ?? 0) + 1;
    }
    if (historyLost) {
      for (const [key, count] of Object.entries(successes)) expect(checkpoints[key], key).toBeGreaterThanOrEqual(count);
    } else expect(checkpoints, 'checkpoints against stored successes').toEqual(successes);
    expect(Object.keys(checkpoints).filter((key) => key.startsWith('FAILS '))).toEqual([]);
    return results;
  }
}
