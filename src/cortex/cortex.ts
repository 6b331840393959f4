import type { Server as TlsServer } from 'node:tls';
import type { FastifyInstance } from 'fastify';
import { alertingState } from '../alerting/state.ts';
import { EXIT, errorMessage, UserError } from '../base/errors.ts';
import type { Folders } from '../base/folders.ts';
import { counted, SECOND } from '../base/text/quantity.ts';
import { VERSION } from '../base/version.ts';
import { FileWatcher } from '../service/file-watcher.ts';
import type { Daemon, Service } from '../service/service.ts';
import { StoreWriter } from '../service/store-writer.ts';
import type { Log } from '../system/log/log.ts';
import { notifySystemd } from '../system/systemd/notify.ts';
import { accountHandlers } from './api/handlers/accounts.ts';
import { controlHandlers } from './api/handlers/control.ts';
import { readingHandlers } from './api/handlers/reading.ts';
import { type Handlers, type Identify, serveApi } from './api/serve.ts';
import { Updates } from './api/updates.ts';
import type { CortexControl } from './commands.ts';
import { MetricsStore } from './engine/metrics-store.ts';
import { actOnHost } from './host-actions.ts';
import { listHosts } from './host-list.ts';
import { openIntake } from './intake/intake.ts';
import { logAction, logProblem, startingAdvice } from './log-messages.ts';
import { Accounts } from './logins/accounts.ts';
import { Sessions } from './logins/sessions.ts';
import { fleetSource, serveMetrics } from './metrics.ts';
import { CortexOutputs } from './outputs.ts';
import { type Certificate, expiryOf, expiryWarnings, ownNames, readCertificate } from './server/certificate.ts';
import { createServer, listen } from './server/server.ts';
import { type CortexSettings, settingsPath, settingsToRunOn } from './settings.ts';
import type { ViewContext } from './views/context.ts';
import { CortexAlerting } from './watch/cortex-alerting.ts';
import { Mutes } from './watch/mutes.ts';
import { Watcher } from './watch/watcher.ts';

const SETTLE_MS = 30 * SECOND;
/** Short, so that a large fleet's results are compacted steadily and not in bursts. */
const MAINTAIN_EVERY_MS = 5 * SECOND;

/** Connects the cortex's parts, and starts, reloads and stops them. */
export class Cortex implements Daemon {
  readonly log: Log;
  readonly writer: StoreWriter;
  readonly #service: Service;
  readonly #folders: Folders;
  readonly #accounts: Accounts;
  readonly #site: ViewContext & { mutes: Mutes };
  readonly #alerting: CortexAlerting;
  readonly #updates: Updates;
  readonly #outputs: CortexOutputs;
  readonly #metricsStore: MetricsStore;
  readonly #app: FastifyInstance;
  readonly #settingsWatcher: FileWatcher;
  #settings: CortexSettings;
  #isOwnName: (name: string) => boolean;
  #expiresAt: number;
  #settingsErrors: string[] = [];
  #url = '';
  #statusLine = '';
  #lastError = '';

  constructor(service: Service, folders: Folders, settings: CortexSettings, log: Log) {
    [this.#service, this.#folders, this.#settings, this.log] = [service, folders, settings, log];
    const current = (): CortexSettings => this.#settings;
    this.#settingsWatcher = new FileWatcher(() => [settingsPath(folders.kit), ...Object.values(current().tls ?? {})]);
    const certificate = settings.tls && readCertificate(settings.tls);
    this.#isOwnName = ownNames(settings, certificate);
    this.#expiresAt = expiryOf(certificate);
    const accounts = new Accounts(folders.state, (entry) => logAction(log, entry));
    this.#accounts = accounts;
    const maintenance = { everyMs: MAINTAIN_EVERY_MS, retention: () => current().retention };
    this.writer = new StoreWriter({ stateDir: folders.state, log, maintenance });
    const { store, commit } = this.writer;
    const { fleet, plugin } = openIntake({ stateDir: folders.state, store, commit, settings: current, log });
    const watcher = new Watcher({ fleet, state: store.state, limits: current, settleMs: SETTLE_MS }, Date.now());
    watcher.onChange((problem, previous) => logProblem(log, problem, previous, fleet.host(problem.host)));
    const mutes = new Mutes(accounts, fleet);
    this.#alerting = new CortexAlerting({
      fleet,
      watcher,
      mutes,
      state: alertingState(store.state),
      commit,
      place: folders,
      log,
      waits: current,
    });
    this.#metricsStore = new MetricsStore(store, log);
    this.#site = {
      fleet,
      watcher,
      mutes,
      store: () => store,
      samples: this.#metricsStore.samples,
      complete: this.#metricsStore.complete,
      retentionMs: () => current().retention.ageMs,
      serverProblems: () => this.#errors(),
    };
    this.#updates = new Updates(this.#site);
    this.#outputs = new CortexOutputs(this.writer, log, fleetSource(this.#site));
    this.#app = this.#createApp(certificate);
    this.#app.register(plugin);
  }

  async start(): Promise<void> {
    const { state, logs } = this.#folders;
    this.#site.watcher.catchUp();
    this.#alerting.apply(this.#settings.notify);
    this.#metricsStore.apply(this.#settings.metricsStore);
    await this.#outputs.apply(this.#settings);
    this.#url = `${this.#settings.tls ? 'https' : 'http'}://${await listen(this.#app, this.#settings.listen)}`;
    await this.#service.openControl(this.#control());
    this.#service.every(SECOND, () => this.#tick(Date.now()));
    const advice = startingAdvice(this.#settings, this.#accounts);
    const started = `The cortex ${VERSION} listens on ${this.#url}, with state in ${state}, logs in ${logs}`;
    this.log.write(advice.length > 0 ? 'notice' : 'info', 'cortex_started', [started, ...advice].join('; '));
  }

  #tick(now: number): void {
    const { watcher, mutes } = this.#site;
    if (this.#settingsWatcher.isDue() && this.#settings.watch) this.reload();
    watcher.tick(now);
    this.#alerting.pipeline.tick(now);
    this.writer.commit();
    this.#outputs.tick();
    this.#metricsStore.tick(() => this.#outputs.sentSeq(), now);
    this.#showStatus();
    this.#service.feedWatchdog();
    // These two use the accounts, whose errors must not stop the intake.
    try {
      this.#updates.tick(now);
      if (mutes.prune(watcher.problems(), now)) this.#updates.touch();
    } catch (error) {
      if (errorMessage(error) !== this.#lastError) this.#logError(error);
    }
  }

  /** Reads cortex.yaml and the certificate again, and returns their errors. With any error, nothing changes. */
  reload(): string[] {
    const fixed = ({ listen: address, tls, proxies }: CortexSettings): string =>
      JSON.stringify([address, !tls, proxies]);
    this.#settingsWatcher.markRead();
    try {
      const settings = settingsToRunOn(this.#folders);
      if (fixed(settings) !== fixed(this.#settings)) {
        throw new UserError(
          'cortex.yaml: changing "listen" or "behind_proxy", or turning "tls" on or off, needs a restart',
        );
      }
      const certificate = settings.tls && readCertificate(settings.tls);
      if (certificate) (this.#app.server as unknown as TlsServer).setSecureContext(certificate);
      [this.#settings, this.#isOwnName, this.#settingsErrors] = [settings, ownNames(settings, certificate), []];
      this.#expiresAt = expiryOf(certificate);
      this.log.configure(settings.log);
      this.#alerting.apply(settings.notify);
      this.#metricsStore.apply(settings.metricsStore);
      void this.#outputs.apply(settings);
      this.log.write('info', 'config_loaded', `Loaded cortex.yaml from ${this.#folders.kit}`);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.#settingsErrors = error.message.split('\n');
      this.log.write('err', 'config_rejected', `The running settings stay: ${error.message}`);
    }
    return this.#settingsErrors;
  }

  async stop(): Promise<void> {
    this.#service.closeControl();
    // First, since a request that waits for the engine would hold the server open.
    await this.#metricsStore.stop();
    await this.#app.close();
    await this.#alerting.pipeline.stop();
    await this.#outputs.stop();
    this.#accounts.close();
  }

  #control(): CortexControl {
    return {
      health: async () => ({
        ...this.#service.processInfo(),
        kitErrors: this.#settingsErrors,
        storeTrouble: this.writer.error,
        outputs: this.#outputs.health(),
      }),
      reload: async () => {
        const errors = this.reload();
        if (errors.length === 0) return { probes: 0 };
        throw new UserError([...errors, 'The cortex goes on with its running settings.'].join('\n'), EXIT.kit);
      },
      trigger: async () => {
        const advice = `use "Run now" on the host's page`;
        throw new UserError(`${this.#folders.state} is a cortex's, which runs no probes; ${advice}`, EXIT.usage);
      },
      host: async ({ actor, action }) => {
        actOnHost(this.#site.fleet, this.#accounts, actor, action);
        return true;
      },
      roll: async () => listHosts(this.#site.fleet),
    };
  }

  #createApp(certificate: Certificate | undefined): FastifyInstance {
    const sessions = new Sessions(this.#accounts, this.log);
    const identify: Identify = (request) => sessions.identify(request);
    const names = {
      has: (name: string): boolean => this.#isOwnName(name),
      advice: 'add it to public_names in cortex.yaml',
    };
    const app = createServer({
      certificate,
      proxies: this.#settings.proxies,
      names,
      identify,
      onError: (error) => this.#logError(error),
    });
    const handlers: Handlers = {
      ...readingHandlers(this.#site, this.#updates, identify),
      ...controlHandlers(this.#site, this.#accounts, this.#updates),
      ...accountHandlers(this.#accounts, sessions),
    };
    serveApi(app, { handlers, identify, beforeEach: () => this.#site.watcher.catchUp() });
    serveMetrics(app, fleetSource(this.#site), identify);
    return app;
  }

  #errors(): string[] {
    const errors = this.#settingsErrors.map((error) => `Running on the last good settings: ${error}`);
    errors.push(...this.#alerting.pipeline.troubles(), ...expiryWarnings(this.#expiresAt, Date.now()));
    errors.push(...this.#outputs.errors(), ...this.#metricsStore.errors());
    return this.writer.error === undefined ? errors : [...errors, this.writer.error];
  }

  #showStatus(): void {
    const hosts = [...this.#site.fleet.hosts()].filter(({ state }) => state !== 'retired').length;
    const problems = [...this.#site.watcher.problems()].length;
    const line = [
      ...this.#errors(),
      `${counted(hosts, 'host')}, ${counted(problems, 'problem')}, on ${this.#url}`,
    ].join('; ');
    if (line !== this.#statusLine) notifySystemd(`STATUS=${line}`);
    this.#statusLine = line;
  }

  #logError(error: unknown): void {
    this.#lastError = errorMessage(error);
    const { stack } = error as Error;
    this.log.write('err', 'cortex_error', `Unexpected error in the cortex: ${this.#lastError}`, { stack });
  }
}
