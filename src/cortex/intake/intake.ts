import type { FastifyPluginAsync } from 'fastify';
import type { Replica } from '../../store/cortex/replica.ts';
import type { Log } from '../../system/log/log.ts';
import type { Fleet, IntakeSettings } from '../fleet.ts';
import { AgentAuth } from './agent-auth.ts';
import { BatchWriter } from './batch-writer.ts';
import { HostRegistry } from './host-registry.ts';
import { RefusalLog } from './refusal-log.ts';
import { type RouteParts, serveAgents } from './routes.ts';
import { AgentSessions } from './sessions.ts';

export interface IntakeParts extends Pick<RouteParts, 'isSilenced'> {
  /** The fleet is empty until its first `sync`. */
  replica: Replica;
  /** Awaited before each call of an agent, which it may refuse. The default is the replica's `sync`. */
  ready?: () => Promise<void>;
  log: Pick<Log, 'write'>;
  settings: IntakeSettings;
}

export interface Intake {
  fleet: Fleet;
  /** Serves /agent/v1/*; register it with no prefix. It throws `Refused`, for the server's error handler to send. */
  plugin: FastifyPluginAsync;
}

export function openIntake({ replica, ready = () => replica.sync(), log, settings, isSilenced }: IntakeParts): Intake {
  const refusalLog = new RefusalLog(log);
  const sessions = new AgentSessions(replica);
  const registry = new HostRegistry(replica, sessions);
  const auth = new AgentAuth({ registry, settings, log, refusalLog });
  const writer = new BatchWriter({ replica, registry, sessions, settings, refusalLog });
  return {
    fleet: registry,
    plugin: async (app) => {
      serveAgents(app, { registry, auth, sessions, writer, ready, isSilenced });
      app.addHook('preClose', async () => sessions.releaseAll());
    },
  };
}
