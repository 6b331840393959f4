import type { FastifyPluginAsync } from 'fastify';
import type { Store } from '../../store/store.ts';
import type { Log } from '../../system/log/log.ts';
import type { Fleet, IntakeSettings } from '../fleet.ts';
import { AgentAuth } from './agent-auth.ts';
import { BatchWriter } from './batch-writer.ts';
import { HostRegistry } from './host-registry.ts';
import { RefusalLog } from './refusal-log.ts';
import { serveAgents } from './routes.ts';
import { AgentSessions } from './sessions.ts';

export interface IntakeParts {
  stateDir: string;
  /** The caller maintains it, and closes it after the server has stopped. */
  store: Store;
  /** Writes the store's pending changes to disk. */
  commit: () => void;
  log: Pick<Log, 'write'>;
  settings: IntakeSettings;
}

export interface Intake {
  fleet: Fleet;
  /** Serves /agent/v1/*; register it with no prefix. It throws `Refused`, for the server's error handler to send. */
  plugin: FastifyPluginAsync;
}

export function openIntake({ stateDir, store, commit, log, settings }: IntakeParts): Intake {
  const refusalLog = new RefusalLog(log);
  const sessions = new AgentSessions(store, commit);
  const registry = new HostRegistry(stateDir, store, commit, sessions, log);
  const auth = new AgentAuth({ registry, settings, log, refusalLog });
  const writer = new BatchWriter({ store, registry, sessions, settings, refusalLog });
  return {
    fleet: registry,
    plugin: async (app) => {
      serveAgents(app, { registry, auth, sessions, writer });
      app.addHook('preClose', async () => sessions.endAll());
    },
  };
}
