import { EXIT, errorMessage, UserError } from '../base/errors.ts';
import { VERSION } from '../base/version.ts';
import { lockState } from '../store/lock.ts';
import { exitNow } from '../system/host/exit.ts';
import type { Log } from '../system/log/log.ts';
import { notifySystemd, watchdogMs } from '../system/systemd/notify.ts';
import { type Control, type Health, serveControl } from './control.ts';
import type { StoreWriter } from './store-writer.ts';

const TITLES = { agent: 'probe-agent', cortex: 'The cortex' };

/** What differs between the agent and the cortex. `runService` does the rest. */
export interface Daemon {
  readonly log: Log;
  /** Absent if the daemon maintains and closes its storage itself. */
  readonly writer?: StoreWriter;
  /** Resolves when the daemon is ready to work. */
  start(): Promise<void>;
  /** Called on SIGHUP. */
  reload(): unknown;
  /** The store is closed after it resolves. */
  stop(): Promise<void>;
}

/** Runs a daemon as this process: the state lock, signals, crashes, systemd's notifications and the exit status. */
export async function runService(
  role: keyof typeof TITLES,
  stateDir: string,
  create: (service: Service) => Promise<Daemon>,
): Promise<never> {
  const service = new Service(stateDir);
  // Signals that arrive during the start are acted on after it.
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => service.requestStop(signal, 0));
  let isReady = false;
  let isReloadPending = false;
  process.on('SIGHUP', () => {
    if (isReady) daemon.reload();
    else isReloadPending = true;
  });

  const unlock = lockState(stateDir);
  const daemon = await create(service);
  const { log, writer } = daemon;
  // The stored state is consistent at every moment and systemd starts a new process, so exiting is the safest course.
  const crash = (error: unknown): never => {
    const stack = error instanceof Error ? error.stack : undefined;
    log.write('crit', `${role}_error`, `${TITLES[role]} crashed: ${errorMessage(error)}`, { stack });
    log.close();
    return exitNow(EXIT.software);
  };
  process.on('uncaughtException', crash);
  const stop = async (reason: string): Promise<void> => {
    isReady = false;
    service.clearTimers();
    writer?.stopMaintenance();
    await daemon.stop();
    writer?.close();
    log.write('info', `${role}_stopped`, `${TITLES[role]} stopped on ${reason}`);
  };

  await daemon.start().catch(async (error) => {
    if (!(error instanceof UserError)) crash(error);
    await stop('an error');
    throw error;
  });
  notifySystemd('READY=1');
  void writer?.runMaintenance();
  isReady = true;
  if (isReloadPending) daemon.reload();

  const { reason, exitCode } = await service.stopRequested;
  notifySystemd('STOPPING=1');
  await stop(reason).catch(crash);
  log.close();
  unlock();
  return exitNow(exitCode);
}

/** What the process offers to its daemon: timers, the watchdog, the control socket and a way to stop. */
export class Service {
  /** Infinity if systemd has set no watchdog. */
  readonly watchdogMs: number = watchdogMs() ?? Number.POSITIVE_INFINITY;
  readonly stopRequested: Promise<{ reason: string; exitCode: number }>;
  requestStop: (reason: string, exitCode: number) => void = () => {};
  readonly #stateDir: string;
  readonly #started = new Date().toISOString();
  readonly #timers: NodeJS.Timeout[] = [];
  #watchdogFedAt = 0;
  #closeControl: (() => void) | undefined;

  constructor(stateDir: string) {
    this.#stateDir = stateDir;
    this.stopRequested = new Promise((resolve) => {
      this.requestStop = (reason, exitCode) => resolve({ reason, exitCode });
    });
  }

  /** Repeats `work` until the daemon stops. */
  every(ms: number, work: () => unknown): void {
    this.#timers.push(setInterval(work, ms));
  }

  clearTimers(): void {
    for (const timer of this.#timers) clearInterval(timer);
  }

  /** The daemon calls this from its main loop, so that systemd notices when that loop stalls. */
  feedWatchdog(): void {
    if (performance.now() - this.#watchdogFedAt < this.watchdogMs / 8) return;
    this.#watchdogFedAt = performance.now();
    notifySystemd('WATCHDOG=1');
  }

  /** The part of the `health` reply that is about the process. */
  processInfo(): Pick<Health, 'pid' | 'version' | 'started'> {
    return { pid: process.pid, version: VERSION, started: this.#started };
  }

  /** Opens the control socket, replacing any earlier one. */
  async openControl(control: Control): Promise<void> {
    this.closeControl();
    this.#closeControl = await serveControl(this.#stateDir, control);
  }

  closeControl(): void {
    this.#closeControl?.();
    this.#closeControl = undefined;
  }
}
