// Starts the real daemons, with a stand-in for the process around them.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { AgentDaemon } from '../../../src/agent/daemon.ts';
import { loadKit } from '../../../src/config/load.ts';
import { Cortex } from '../../../src/cortex/cortex.ts';
import { requireSettings } from '../../../src/cortex/settings.ts';
import type { Control } from '../../../src/service/control.ts';
import { storeEventLogger } from '../../../src/service/store-events.ts';
import { EmbeddedStorage } from '../../../src/store/cortex/embedded/storage.ts';
import { iso, type Kit, MINUTE, type Side } from '../model/trace.ts';
import { CORTEX_URL } from './network.ts';
import { THRESHOLDS } from './scripts.ts';
import { world } from './surroundings.ts';
import { time } from './time.ts';

export const HOST = 'web1';
/** At their real pace, ticks and the cortex's maintenance would take most of a history's time. */
const SHORTEST_TICK_MS = { agent: 30_000, cortex: 9000 };
const MAINTAIN_EVERY_MS = 5 * MINUTE;
const cortexSettings = new Map();

export interface Running {
  daemon: AgentDaemon | Cortex;
  storage?: EmbeddedStorage;
  /** The requests that commands can make of it, once it has started. */
  control?: () => Control;
  start(): Promise<void>;
  stop(): Promise<void>;
}

export const foldersOf = (root: string, side: Side) => ({ kit: root, state: join(root, side), logs: join(root, side) });

export function newAgent(root: string, currentKit: () => Kit): Running {
  const load = () => {
    const kit = currentKit();
    const probes = Object.entries(kit.probes).map(([name, keys]) => [
      name,
      { run: 'script', format: 'prometheus', evidence: false, ...THRESHOLDS, ...keys },
    ]);
    const outputs = { cortex: { url: CORTEX_URL, join_token_file: join(root, 'token') } };
    const file = { ...kit, probes: Object.fromEntries(probes), notify: channelsOf(kit), outputs, watch: false };
    writeFileSync(join(root, 'default.yaml'), JSON.stringify(file));
    const loaded = loadKit({ kit: root, host: HOST, hostRoot: root });
    if (!loaded.ok) throw new Error(loaded.errors.join('\n'));
    world.record({ kind: 'kit', kit });
    world.config = loaded.config;
    return loaded;
  };
  const [service, firstLoad] = [newService(), load()];
  const daemon = new AgentDaemon(
    {
      ...{ service, firstLoad, folders: foldersOf(root, 'agent'), hostRoot: root, log: newLog('agent') },
      kit: { errors: [], load: async () => load(), isDiscoveryDue: () => false, save() {} },
      tuning: { review() {}, expectProbes() {} },
    },
    firstLoad.config,
  );
  return {
    daemon,
    control: () => service.control,
    async start() {
      await daemon.start();
      void daemon.writer.runMaintenance();
    },
    async stop() {
      service.clearTimers();
      daemon.writer.stopMaintenance();
      await daemon.stop();
      daemon.writer.close();
    },
  };
}

export function newCortex(root: string, kit: Kit): Running {
  const text = JSON.stringify({ join_token_file: join(root, 'token'), notify: channelsOf(kit), watch: false });
  if (!cortexSettings.has(text)) {
    writeFileSync(join(root, 'cortex.yaml'), text);
    cortexSettings.set(text, requireSettings(root));
  }
  const [service, log, folders] = [newService(), newLog('cortex'), foldersOf(root, 'cortex')];
  const storage = EmbeddedStorage.inThisThread(folders.state, storeEventLogger(log));
  const maintain = storage.maintain.bind(storage);
  let maintainAt = time.monotonic + MINUTE;
  storage.maintain = async (retention, now) => {
    if (time.monotonic < maintainAt) return false;
    maintainAt = time.monotonic + MAINTAIN_EVERY_MS;
    return maintain(retention, now);
  };
  const daemon = new Cortex(service, folders, cortexSettings.get(text), log, storage);
  return {
    daemon,
    storage,
    start: () => daemon.start(),
    stop() {
      service.clearTimers();
      return daemon.stop();
    },
  };
}

function channelsOf({ notify }: Kit): object[] {
  return notify.map((keys) => ({ ...keys, webhook: { url: `http://127.0.0.1:9093/${keys.name}` } }));
}

function newService() {
  const timers = [];
  return {
    watchdogMs: Number.POSITIVE_INFINITY,
    every: (ms: number, work: () => void) =>
      timers.push(setInterval(work, Math.max(ms, SHORTEST_TICK_MS[time.current.side]))),
    clearTimers: () => timers.forEach(clearInterval),
    feedWatchdog() {},
    control: undefined as Control,
    async openControl(control: Control) {
      this.control = control;
    },
    closeControl() {},
  };
}

function newLog(side: Side) {
  const process = time.current;
  return {
    write(_level: string, event: string, message: string, fields?): void {
      if (!process.isAlive) return;
      world.logs.push(`${iso(time.now)} ${side} ${event}: ${message}`);
      if (event.endsWith('_error') && !world.isDiskFull[side])
        world.errors.push({ rule: 'internal error', message: fields?.stack ?? message });
      if (fields?.outcome === undefined) return;
      const { run_id: run, probe, outcome } = fields;
      world.record({ kind: 'logged', run, probe, outcome, wasDiskFull: world.isDiskFull[side] });
    },
    configure() {},
    flush() {},
    flushAfter: (write: () => void) => write(),
  };
}
