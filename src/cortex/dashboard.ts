import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../base/text/quantity.ts';
import { VERSION } from '../base/version.ts';
import type { Config } from '../model/config.ts';
import { type Address, isLoopback } from '../model/listen-address.ts';
import { resultReader } from '../store/cortex/result-reader.ts';
import { incidentsOf } from '../store/incidents/sqlite.ts';
import { StateStore } from '../store/state.ts';
import { readingHandlers } from './api/handlers/reading.ts';
import { type Handlers, type Identify, serveApi } from './api/serve.ts';
import { Updates } from './api/updates.ts';
import { storedSamples } from './charts/samples.ts';
import { LocalFleet } from './local-fleet.ts';
import { createServer, listen } from './server/server.ts';
import type { ViewContext } from './views/context.ts';
import { Watcher } from './watch/watcher.ts';

export interface DashboardParts {
  stateDir: string;
  config: Config;
  address: Address;
  onListening: (url: string) => void;
  onError: (error: unknown) => void;
}

/** Serves the cortex's pages for one host's store, until the process ends. It writes nothing. */
export async function serveDashboard(parts: DashboardParts): Promise<never> {
  const { stateDir, config, address, onListening, onError } = parts;
  const fleet = new LocalFleet(stateDir, config);
  await fleet.poll();
  const limits = { silentAfterMs: Infinity, maxSkewMs: Infinity };
  const watcher = new Watcher({ fleet, state: new StateStore(), limits: () => limits, settleMs: 0 }, Date.now());
  const site: ViewContext = {
    fleet,
    watcher,
    store: () => resultReader(fleet.store),
    sql: incidentsOf(() => fleet.store),
    state: () => fleet.store.state,
    isCortex: false,
    samples: storedSamples(() => resultReader(fleet.store)),
    retentionMs: () => fleet.config.retention.ageMs,
    serverProblems: () => (fleet.error === undefined ? [] : [fleet.error]),
  };
  const updates = new Updates(site);
  const identify: Identify = async () => ({ who: 'anyone on this host', role: 'viewer' });
  const app = createServer({ names: { has: isLoopback, advice: 'call it localhost or 127.0.0.1' }, identify, onError });
  const handlers: Partial<Handlers> = {
    ...readingHandlers(site, updates, identify),
    'GET /session': () => ({ mode: 'host', version: VERSION, role: 'viewer' }),
  };
  serveApi(app, { handlers, identify, beforeEach: () => watcher.catchUp() });
  onListening(`http://${await listen(app, address)}`);
  for (;;) {
    watcher.tick(Date.now());
    updates.tick(Date.now());
    await sleep(SECOND);
    await fleet.poll();
  }
}
