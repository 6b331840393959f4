import { hostname } from 'node:os';
import type { Replica } from '../../store/cortex/replica.ts';
import { defineState } from '../../store/state.ts';
import type { Log } from '../../system/log/log.ts';
import { digest } from '../logins/secrets.ts';
import type { CortexSettings } from '../settings.ts';

/** By their keys in cortex.yaml, the settings that decide who is alerted and what is kept. */
const SHARED = {
  notify: 'notify',
  maintenance: 'maintenance',
  silent_after: 'silentAfterMs',
  max_clock_skew: 'maxSkewMs',
  retention: 'retention',
  outputs: 'outputs',
  metrics_store: 'metricsStore',
} as const satisfies Record<string, keyof CortexSettings>;

/** Only digests are stored, since a setting may hold a secret. */
const leaderSettings = defineState<{ host: string; digests: Record<string, string> }>('live/leader-settings');

/** Finds settings that differ from the leader's. Otherwise a missing channel would show only after a failover. */
export class SettingsCheck {
  errors: string[] = [];
  readonly #replica: Replica;
  readonly #log: Pick<Log, 'write'>;
  #digests: Record<string, string> = {};

  constructor(replica: Replica, log: Pick<Log, 'write'>) {
    this.#replica = replica;
    this.#log = log;
  }

  apply(settings: CortexSettings): void {
    this.#digests = Object.fromEntries(
      Object.entries(SHARED).map(([key, field]) => [key, digest(JSON.stringify(settings[field] ?? null))]),
    );
  }

  /** To be called each second, while the replica is up to date. */
  tick(): void {
    const stored = leaderSettings(this.#replica.leaderState);
    if (this.#replica.isLeading) stored.set('', { host: hostname(), digests: this.#digests });
    const { host, digests = {} } = stored.get('') ?? {};
    const keys = Object.keys(SHARED).filter((key) => key in digests && digests[key] !== this.#digests[key]);
    const error = `cortex.yaml on ${hostname()} differs from that of the leading cortex, on ${host}, in: ${keys.join(', ')}. A failover would put it in force`;
    if (keys.length > 0 && error !== this.errors[0]) this.#log.write('warning', 'config_loaded', error);
    this.errors = keys.length > 0 ? [error] : [];
  }
}
