import { setImmediate as nextTurn } from 'node:timers/promises';
import { EXIT, errorMessage, UserError } from '../base/errors.ts';
import type { Folders } from '../base/folders.ts';
import { counted, MINUTE, SECOND } from '../base/text/quantity.ts';
import { VERSION } from '../base/version.ts';
import type { LoadedKit } from '../config/load.ts';
import { pickProbes } from '../config/pick.ts';
import { remoteNamed } from '../model/assignments.ts';
import type { Config } from '../model/config.ts';
import { probeName } from '../model/probe-name.ts';
import { shortName } from '../model/ssh-address.ts';
import { type Control, hasControlSocket } from '../service/control.ts';
import type { Daemon, Service } from '../service/service.ts';
import { watchServiceFolders } from '../service/service-folders.ts';
import { StoreWriter } from '../service/store-writer.ts';
import { renewLock } from '../store/lock.ts';
import type { Log } from '../system/log/log.ts';
import { endLeftovers } from '../system/process/leftovers.ts';
import { notifySystemd } from '../system/systemd/notify.ts';
import { Agent, type AgentParts } from './agent.ts';
import type { KitLoader } from './kit-loader.ts';
import { KitLogger } from './kit-logger.ts';
import { pruneJobFiles } from './output-retention.ts';
import { StatusLine } from './status-line.ts';
import type { Tuning } from './v8-tuning.ts';

const WATCH_EVERY_MS = 10 * SECOND;
const PRUNE_OUTPUT_EVERY_MS = 15 * MINUTE;
const MAINTAIN_EVERY_MS = 5 * MINUTE;

export interface DaemonParts {
  service: Service;
  folders: Folders;
  hostRoot: string;
  kit: KitLoader;
  firstLoad: LoadedKit;
  log: Log;
  tuning: Tuning;
}

/** Starts the agent, reloads its kit, restores lost files, and answers commands. */
export class AgentDaemon implements Daemon {
  readonly log: Log;
  readonly writer: StoreWriter;
  readonly #parts: DaemonParts;
  readonly #statusLine = new StatusLine((line) => notifySystemd(`STATUS=${line}`));
  readonly #kitLogger: KitLogger;
  readonly #agent: Agent;
  readonly #lostFolder: () => string | undefined;
  #config: Config;
  #isUnreachable = false;
  /** The end of the queue that keeps kit loads and file restores from overlapping. */
  #lastTask: Promise<unknown> = Promise.resolve();
  #isStopping = false;

  constructor(parts: DaemonParts, config: Config) {
    const { folders, log } = parts;
    this.log = log;
    this.#parts = parts;
    this.#config = config;
    this.#kitLogger = new KitLogger(log, folders.kit, parts.kit.discoveredBefore);
    this.#lostFolder = watchServiceFolders(folders, process.env);
    this.writer = new StoreWriter({
      stateDir: folders.state,
      log,
      maintenance: { everyMs: MAINTAIN_EVERY_MS, retention: () => this.#config.retention },
      onErrorChange: (error) => {
        // This is called in the middle of a commit, and may be called before the agent exists.
        setImmediate(() => this.#agent.checkSelf());
        if (error === undefined) setImmediate(() => void this.#restoreFiles());
      },
    });
    const { store, commit } = this.writer;
    const errors = (): ReturnType<NonNullable<AgentParts['errors']>> => {
      const [error] = parts.kit.errors;
      return { kitError: error && `Bad kit, running on the last good config: ${error}`, storeError: this.writer.error };
    };
    this.#agent = new Agent({ ...parts, store, commit, errors, statusLine: this.#statusLine }, config.host);
  }

  async start(): Promise<void> {
    const { service, folders, firstLoad, log, tuning } = this.#parts;
    const leftovers = await endLeftovers(folders.state);
    if (leftovers > 0) {
      const ended = counted(leftovers, 'process', 'processes');
      log.write('warning', 'leftovers_ended', `Ended ${ended} that the previous agent left running`);
    }
    await this.#listen();
    if (firstLoad.ok) this.#kitLogger.loaded(firstLoad);
    else this.#kitLogger.rejected('crit', firstLoad.errors, 'running on the last good config');
    const where = `state in ${folders.state}, logs in ${folders.logs}`;
    log.write('info', 'agent_started', `probe-agent ${VERSION} started on ${this.#config.host}, with ${where}`);

    tuning.expectProbes(this.#config.probes.length);
    await this.#agent.apply(this.#config);
    tuning.review();
    service.every(WATCH_EVERY_MS, () => tuning.review());
    service.every(WATCH_EVERY_MS, () => this.#agent.checkSelf());
    service.every(WATCH_EVERY_MS, () => this.#watch());
    service.every(PRUNE_OUTPUT_EVERY_MS, () =>
      pruneJobFiles(folders.state, this.#config.retention, this.writer.store.retentionTime, log),
    );
  }

  /** Loads the kit now. A bad one changes nothing. */
  reload(): Promise<LoadedKit> {
    return this.#enqueue(() => this.#load(true));
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    await this.#agent.stop();
    // Commands that wait for a triggered run get their reply first.
    await nextTurn();
    this.#parts.service.closeControl();
  }

  #enqueue<Value>(work: () => Promise<Value>): Promise<Value> {
    const task = this.#lastTask.then(work);
    this.#lastTask = task;
    return task;
  }

  async #watch(): Promise<void> {
    const { service, folders, kit, log } = this.#parts;
    const lost = this.#lostFolder();
    // The last good config may have gone with the state, and a new agent would then have none.
    if (lost !== undefined && (lost !== folders.state || kit.errors.length === 0)) {
      log.write('err', 'agent_error', `${lost} was deleted or replaced; restarting, so that systemd opens it again`);
      return service.requestStop(`the loss of ${lost}`, EXIT.tryAgain);
    }
    await this.#restoreFiles();
    await this.#reloadIfChanged();
  }

  #reloadIfChanged(): Promise<void> {
    return this.#enqueue(async () => {
      const { kit } = this.#parts;
      if (this.#config.watch && (await kit.hasChanged())) await this.#load(false);
      else if (kit.isDiscoveryDue()) await this.#load(false, { isQuiet: true });
    });
  }

  /** With `isQuiet`, a load that changes nothing is not logged. */
  async #load(
    isRequested: boolean,
    { isQuiet, forget }: { isQuiet?: boolean; forget?: string } = {},
  ): Promise<LoadedKit> {
    const { kit, log } = this.#parts;
    const knownErrors = kit.errors.join('\n');
    const loaded = await kit.load(forget);
    if (this.#isStopping) return loaded;
    const isSame = (config: Config): boolean => JSON.stringify(config) === JSON.stringify(this.#config);
    if (isQuiet && loaded.ok && !loaded.discoveryError && isSame(loaded.config)) return loaded;
    if (loaded.ok) {
      this.#config = loaded.config;
      log.configure(loaded.config.log);
      this.#kitLogger.loaded(loaded);
      this.#parts.tuning.expectProbes(loaded.config.probes.length);
      await this.#agent.apply(loaded.config);
    } else if (isRequested || loaded.errors.join('\n') !== knownErrors) {
      this.#kitLogger.rejected('err', loaded.errors, 'the running config stays');
    }
    this.#agent.checkSelf();
    return loaded;
  }

  /** The state folder may have been full or gone, and the lock, the socket and the saved config with it. */
  #restoreFiles(): Promise<void> {
    const { folders, kit } = this.#parts;
    return this.#enqueue(async () => {
      if (this.#isStopping) return;
      try {
        renewLock(folders.state);
      } catch {
        // Another agent has taken the folder, which the store reports. The files now belong to it.
        return;
      }
      kit.save();
      if (!this.#isUnreachable && hasControlSocket(folders.state)) return;
      this.writer.store.restore();
      await this.#listen();
    });
  }

  async #listen(): Promise<void> {
    const { service, log } = this.#parts;
    try {
      await service.openControl(this.#control());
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
        ...this.#parts.service.processInfo(),
        kitId: this.#config.kit?.id,
        kitErrors: this.#parts.kit.errors,
        storeTrouble: this.writer.error,
        outputs: this.#agent.outputs(),
        problems: this.#agent.problems(),
      }),
      reload: async () => {
        const loaded = await this.reload();
        if (loaded.ok) return { probes: loaded.config.probes.filter(({ enabled }) => enabled).length };
        throw new UserError([...loaded.errors, 'The agent goes on with its running config.'].join('\n'), EXIT.kit);
      },
      channelsTested: async ({ names }) => {
        this.#agent.channelsTested(names);
        return true;
      },
      mutesChanged: async () => {
        this.#agent.mutesChanged();
        return true;
      },
      forget: async ({ probe }) => {
        const loaded = await this.#enqueue(() => this.#load(true, { forget: probe }));
        if (!loaded.ok) throw new UserError([...loaded.errors, `${probe} is not forgotten.`].join('\n'), EXIT.kit);
        return { isFoundAgain: loaded.config.discovered?.some(({ name }) => name === probe) === true };
      },
      running: async () => this.#agent.running(),
      // A job that has left the kit may still be running, so the name is not looked up there.
      cancel: ({ probe, host }) =>
        this.#agent.cancel(probeName(probe) ?? probe, host && remoteNamed(this.#config, host)),
      trigger: async ({ probes, force, host }) => {
        // A user who edits a probe and then triggers it expects the new version to run.
        await this.#reloadIfChanged();
        const names = pickProbes(this.#config, probes).map(({ name }) => name);
        return this.#agent.trigger(names, force, host && (remoteNamed(this.#config, host) ?? shortName(host)));
      },
    };
  }
}
