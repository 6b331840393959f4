import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { DAY, MINUTE } from '../../src/base/text/quantity.ts';
import type { Result } from '../../src/model/result.ts';
import { Store, type StoreEvent } from '../../src/store/store.ts';
import { scratch } from '../support/scratch.ts';

// The store doubts a clock that is far from the real one, so test times stay near it.
export const NOON = Math.floor(Date.now() / DAY) * DAY - DAY / 2;
export const KEEP = { ageMs: 30 * DAY, bytes: 256 * 1024 * 1024 };
export const dayOf = (time: number) => new Date(time).toISOString().slice(0, 10);

export function result(time: number, fields: Partial<Result> = {}): Result {
  const value = (Math.floor(time / MINUTE) % 1000) / 10;
  return {
    time: new Date(time).toISOString(),
    host: 'web1',
    probe: 'CPU',
    run_id: `${time.toString(16).padStart(12, '0')}0badcafe000001`,
    outcome: 'success',
    status: 'ok',
    message: `busy_percent ${value}%`,
    attempts: 1,
    duration_ms: 0.4,
    samples: [{ name: 'busy_percent', value, unit: '%' }],
    ...fields,
  };
}

export const minutes = (count: number, from = NOON, fields: Partial<Result> = {}) =>
  Array.from({ length: count }, (_, index) => result(from + index * MINUTE, fields));

/** A daemon's store that is closed when the test ends. */
export function writer(dir = join(scratch(), 'state')) {
  const events: StoreEvent[] = [];
  const store = Store.open(dir, (event) => events.push(event));
  onTestFinished(() => store.close());
  const record = (results: Result[], durable = false) => {
    for (const one of results) store.add({ result: one, day: dayOf(Date.parse(one.time)), durable });
    store.commit();
  };
  const settle = (now: number, retention = KEEP) => {
    while (store.maintain(retention, now));
  };
  return {
    dir,
    path: join(dir, 'store.db'),
    store,
    events,
    kinds: () => events.map(({ kind }) => kind),
    record,
    settle,
  };
}

export function reader(dir: string) {
  const store = Store.read(dir);
  onTestFinished(() => store.close());
  return store;
}
