import type { Probe } from './config.ts';

export const HEARTBEAT = 'HEARTBEAT';

export interface HeartbeatOptions {
  /** In milliseconds. */
  grace: number;
  /** Who may report, besides root. */
  user?: string;
}

/** What `wrap` reports of one run of its command. It is stored as JSON, in a file of its own. */
export interface HeartbeatReport {
  version: 1;
  /** As it was typed. */
  name: string;
  /** In epoch milliseconds. */
  started: number;
  duration_ms: number;
  /** One of these two is set. */
  exit_code?: number;
  signal?: string;
}

export function isHeartbeat({ source }: Partial<Pick<Probe, 'source'>>): boolean {
  return source?.kind === 'builtin' && source.type === HEARTBEAT;
}
