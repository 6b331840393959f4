import type { FastifyPluginAsync } from 'fastify';
import type { Store } from '../../store/store.ts';
import type { Log } from '../../system/log/log.ts';
import type { Fleet, IntakeSettings } from '../fleet.ts';
import { Admission } from './admission.ts';
import { Members } from './members.ts';
import { Notices } from './notices.ts';
import { Receiver } from './receiver.ts';
import { serveAgents } from './routes.ts';
import { Sessions } from './sessions.ts';

export interface IntakeParts {
  stateDir: string;
  /** Its owner maintains it, and closes it after the server. */
  store: Store;
  log: Pick<Log, 'write'>;
  settings: IntakeSettings;
  /** Called after each commit of results, as `Outputs.nudge` wants. */
  onStored?: () => void;
}

export interface Intake {
  fleet: Fleet;
  /** Serves /agent/v1/*; register it with no prefix. It throws `Refused`, for the server's error handler to send. */
  plugin: FastifyPluginAsync;
}

export function openIntake({ stateDir, store, log, settings, onStored }: IntakeParts): Intake {
  const notices = new Notices(log);
  const sessions = new Sessions(store);
  const members = new Members(stateDir, store, sessions, log);
  const admission = new Admission({ members, settings, log, notices });
  const receiver = new Receiver({ store, members, sessions, settings, notices, onStored });
  return {
    fleet: members,
    plugin: async (app) => {
      serveAgents(app, { members, admission, sessions, receiver });
      app.addHook('preClose', async () => sessions.endAll());
    },
  };
}
