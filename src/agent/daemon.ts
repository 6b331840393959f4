import { setImmediate as nextTurn } from 'node:timers/promises';
import { EXIT, errorMessage, UserError } from '../base/errors.ts';
import type { Folders } from '../base/folders.ts';
import { counted, MINUTE, SECOND } from '../base/text/quantity.ts';
import { VERSION } from '../base/version.ts';
import type { LoadedKit } from '../config/load.ts';
import { pickProbes } from '../config/pick.ts';
import { remoteNamed } from '../model/assignments.ts';
import type { Config, LogLevel } from '../model/config.ts';
import { shortName } from '../model/ssh-address.ts';
import { type Control, hasControlSocket, serveControl } from '../service/control.ts';
import { watchServiceFolders } from '../service/service-folders.ts';
import { renewLock } from '../store/lock.ts';
import { Store, type StoreEvent } from '../store/store.ts';
import type { EventName, Log } from '../system/log/log.ts';
import { endLeftovers } from '../system/process/leftovers.ts';
import { notifySystemd } from '../system/systemd/notify.ts';
import { Agent } from './agent.ts';
import type { KitLoader } from './kit-loader.ts';
import { KitLogger } from './kit-logger.ts';
import { StatusLine } from './status-line.ts';
import type { Tuning } from './v8-tuning.ts';

const WATCH_EVERY_MS = 10 * SECOND;
const UPKEEP_EVERY_MS = 5 * MINUTE;
const STORE_EVENTS: Record<StoreEvent['kind'], [LogLevel, EventName]> = {
  failing: ['err', 'store_failing'],
  recovered: ['notice', 'store_recovered'],
  damaged: ['crit', 'store_damaged'],
};

export interface DaemonParts {
  folders: Folders;
  hostRoot: string;
  kit: KitLoader;
  log: Log;
  tuning: Tuning;
  /** Asks for a stop that systemd follows with a start. */
  restart: (reason: string) => void;
}

/** The daemon's life, from a config in hand to the stop: start, reloads, upkeep and answers to commands. */
export class Daemon {
  readonly #parts: DaemonParts;
  readonly #started = new Date().toISOString();
  readonly #statusLine = new StatusLine((line) => notifySystemd(`STATUS=${line}`));
  readonly #report: KitLogger;
  readonly #store: Store;
  readonly #agent: Agent;
  readonly #timers: NodeJS.Timeout[] = [];
  readonly #lostFolder: () => string | undefined;
  #config: Config;
  #storeTrouble: string | undefined;
  #closeControl: (() => void) | undefined;
  #isUnreachable = false;
  /** Loads of the kit take turns. */
  #lastLoad: Promise<unknown> = Promise.resolve();
  #isStopping = false;

  constructor(parts: DaemonParts, config: Config) {
    this.#parts = parts;
    this.#config = config;
    this.#report = new KitLogger(parts.log, parts.folders.kit);
    this.#lostFolder = watchServiceFolders(parts.folders, process.env);
    this.#store = Store.open(parts.folders.state, (event) => this.#onStoreEvent(event));
    const commit = (): void => this.#store.commit();
    this.#agent = new Agent({ ...parts, store: this.#store, commit, statusLine: this.#statusLine }, config.host);
  }

  async start(first: LoadedKit): Promise<void> {
    const { folders, log, tuning } = this.#parts;
    const leftovers = await endLeftovers(folders.state);
    if (leftovers > 0) {
      const ended = counted(leftovers, 'process', 'processes');
      log.write('warning', 'leftovers_ended', `Ended ${ended} that the previous agent left running`);
    }
    await this.#listen();
    if (first.ok) this.#report.loaded(first);
    else this.#report.rejected('crit', first.errors, 'running on the last good config');
    const where = `state in ${folders.state}, logs in ${folders.logs}`;
    log.write('info', 'agent_started', `probe-agent ${VERSION} started on ${this.#config.host}, with ${where}`);

    this.#showTroubles();
    await this.#agent.apply(this.#config);
    tuning.review();
    this.#timers.push(
      setInterval(() => tuning.review(), WATCH_EVERY_MS),
      setInterval(() => void this.#watch(), WATCH_EVERY_MS),
      setInterval(() => void this.#upkeep(), UPKEEP_EVERY_MS),
    );
    notifySystemd('READY=1');
    await this.#upkeep();
  }

  /** Loads the kit now. A bad one changes nothing. */
  reload(): Promise<LoadedKit> {
    return this.#inTurn(() => this.#load(true));
  }

  async stop(reason: string): Promise<void> {
    this.#isStopping = true;
    notifySystemd('STOPPING=1');
    for (const timer of this.#timers) clearInterval(timer);
    await this.#agent.stop();
    // Those who wait for a triggered run get their answer first.
    await nextTurn();
    this.#closeControl?.();
    this.#store.close();
    this.#parts.log.write('info', 'agent_stopped', `probe-agent stopped on ${reason}`);
  }

  #inTurn<Value>(work: () => Promise<Value>): Promise<Value> {
    const turn = this.#lastLoad.then(work);
    this.#lastLoad = turn;
    return turn;
  }

  async #watch(): Promise<void> {
    const { folders, kit, log, restart } = this.#parts;
    const lost = this.#lostFolder();
    // The last good config may have gone with the state, and a new agent would then have none.
    if (lost !== undefined && (lost !== folders.state || kit.errors.length === 0)) {
      log.write('err', 'agent_error', `${lost} was deleted or replaced; restarting, so that systemd opens it again`);
      return restart(`the loss of ${lost}`);
    }
    await this.#restoreFiles();
    await this.#followKit();
  }

  #followKit(): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#config.watch && (await this.#parts.kit.hasChanged())) await this.#load(false);
    });
  }

  async #load(isAskedFor: boolean): Promise<LoadedKit> {
    const { kit, log } = this.#parts;
    const knownErrors = kit.errors.join('\n');
    const loaded = await kit.load();
    if (this.#isStopping) return loaded;
    if (loaded.ok) {
      this.#config = loaded.config;
      log.configure(loaded.config.log);
      this.#report.loaded(loaded);
      await this.#agent.apply(loaded.config);
    } else if (isAskedFor || loaded.errors.join('\n') !== knownErrors) {
      this.#report.rejected('err', loaded.errors, 'the running config stays');
    }
    this.#showTroubles();
    this.#statusLine.flush();
    return loaded;
  }

  async #upkeep(): Promise<void> {
    while (!this.#isStopping && this.#store.maintain(this.#config.retention, Date.now())) await nextTurn();
  }

  #onStoreEvent({ kind, message }: StoreEvent): void {
    this.#parts.log.write(...STORE_EVENTS[kind], message);
    if (kind === 'damaged') return;
    this.#storeTrouble = kind === 'failing' ? message : undefined;
    this.#showTroubles();
    if (kind === 'recovered') setImmediate(() => void this.#restoreFiles());
  }

  /** The state folder may have been full or gone, and the lock, the socket and the saved config with it. */
  #restoreFiles(): Promise<void> {
    const { folders, kit } = this.#parts;
    return this.#inTurn(async () => {
      if (this.#isStopping) return;
      try {
        renewLock(folders.state);
      } catch {
        // Another agent has taken the folder, which the store reports. The files are that one's now.
        return;
      }
      kit.save();
      if (!this.#isUnreachable && hasControlSocket(folders.state)) return;
      this.#store.restore();
      await this.#listen();
    });
  }

  #showTroubles(): void {
    const [error] = this.#parts.kit.errors;
    const badKit = error && `Bad kit, running on the last good config: ${error}`;
    this.#statusLine.setTroubles([badKit, this.#storeTrouble].filter((trouble) => trouble !== undefined));
  }

  async #listen(): Promise<void> {
    const { folders, log } = this.#parts;
    this.#closeControl?.();
    this.#closeControl = undefined;
    try {
      this.#closeControl = await serveControl(folders.state, this.#control());
      this.#isUnreachable = false;
    } catch (error) {
      const message = `The trigger and reload commands cannot reach the agent: ${errorMessage(error)}`;
      if (!this.#isUnreachable) log.write('err', 'agent_error', message);
      this.#isUnreachable = true;
    }
  }

  #control(): Control {
    return {
      health: async () => ({
        pid: process.pid,
        version: VERSION,
        started: this.#started,
        kitId: this.#config.kit?.id,
        kitErrors: this.#parts.kit.errors,
        storeTrouble: this.#storeTrouble,
        outputs: this.#agent.outputs(),
      }),
      reload: async () => {
        const loaded = await this.reload();
        if (loaded.ok) return { probes: loaded.config.probes.filter(({ enabled }) => enabled).length };
        throw new UserError([...loaded.errors, 'The agent goes on with its running config.'].join('\n'), EXIT.kit);
      },
      trigger: async ({ probes, force, host }) => {
        // Someone who edits a probe and then triggers it means the new one.
        await this.#followKit();
        const names = pickProbes(this.#config, probes).map(({ name }) => name);
        return this.#agent.trigger(names, force, host && (remoteNamed(this.#config, host) ?? shortName(host)));
      },
    };
  }
}
