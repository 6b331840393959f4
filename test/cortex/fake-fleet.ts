import type { Fleet, FleetChange } from '../../src/cortex/fleet.ts';

export const NOON = Date.parse('2026-03-10T12:00:00Z');

export function resultAt(time: number, more = {}) {
  const facts = { outcome: 'success', status: 'ok', message: 'fine', attempts: 1, duration_ms: 1 } as const;
  return { time: new Date(time).toISOString(), host: 'web1', probe: 'CPU', run_id: `run-${time}`, ...facts, ...more };
}

export function probeOf(name: string, timing = {}, history = {}) {
  const usual = { every: 'minute', timezone: 'UTC', jitterMs: 0, catchUp: true, retryEveryMs: 3_600_000 };
  const config = { name, timing: { ...usual, ...timing }, timeoutMs: 30_000, retries: 0, warn: [], crit: [] };
  return { config, history: { failures: 0, firstSeen: NOON, ...history }, current: undefined };
}

/** A fleet that a test moves by hand, so that hours pass at once. */
export function fakeFleet(names: string[]) {
  const listeners = new Set<(change: FleetChange) => void>();
  const hosts = new Map(
    names.map((name) => {
      const probes = new Map([['CPU', probeOf('CPU')]]);
      return [name, { name, state: 'active', groups: [], troubles: [], collectsFor: [], lastContact: NOON, probes }];
    }),
  );
  const fleet = {
    hosts: () => hosts.values(),
    host: (name) => hosts.get(name),
    subscribe: (listener) => listeners.add(listener),
  } as unknown as Fleet;
  const report = (host: string, time: number, more = {}) => {
    const result = resultAt(time, { host, ...more });
    hosts.get(host).probes.get(result.probe).current = result;
    for (const listener of listeners) listener({ kind: 'result', host, result });
  };
  return { fleet, hosts, report };
}

export const full = (mount: string, status = 'crit') => ({
  name: 'used_percent',
  labels: { mount },
  status,
  message: `${mount} is full`,
});
