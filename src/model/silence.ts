import { anyOf } from '../base/text/wildcard.ts';

/** An agent sends its cortex this many, the earliest first. */
export const MAX_SHIPPED_SILENCES = 100;

/** A silence that was made on an agent's host. Its cortex gets a copy. */
export interface Silence {
  id: string;
  /** Patterns of probe names. With none it is for every probe. */
  probes: string[];
  /** A host that is collected over SSH. Without one it is for the agent's own and all of those. */
  host?: string;
  from: string;
  until: string;
  reason?: string;
}

export function covers({ probes, host }: Silence, probe: string, on: string | undefined): boolean {
  return (host === undefined || host === on) && (probes.length === 0 || anyOf(probes)(probe));
}

/** For an agent's silence or a cortex's. One without `from` began when it was made. */
export function isInForce({ from = '', until }: { from?: string; until: string }, now: number): boolean {
  return Date.parse(until) > now && !(Date.parse(from) > now);
}
