import type { FastifyPluginAsync } from 'fastify';
import type { Log } from '../log/log.ts';
import type { Store } from '../store/store.ts';
import type { Fleet, IntakeSettings } from './fleet.ts';

/** A fleet of no hosts. Whoever lands intake/intake.ts imports that in cortex.ts, and deletes this file. */
export function openIntake(_: { stateDir: string; store: Store; settings: IntakeSettings; log: Log }): {
  fleet: Fleet;
  plugin: FastifyPluginAsync;
} {
  const none = (): undefined => undefined;
  const actions = { requestRun: none, revoke: none, release: none, retire: none, allowCollector: none };
  return { fleet: { hosts: () => [], host: none, subscribe: () => none, ...actions }, plugin: async () => {} };
}
