import type { Server as TlsServer } from 'node:tls';
import type { FastifyInstance } from 'fastify';
import { errorMessage, UserError } from '../base/errors.ts';
import type { Folders } from '../base/folders.ts';
import { counted, SECOND } from '../base/text/quantity.ts';
import { VERSION } from '../base/version.ts';
import { FileWatcher } from '../service/file-watcher.ts';
import type { Daemon, Service } from '../service/service.ts';
import { Replica } from '../store/cortex/replica.ts';
import type { CortexStorage } from '../store/cortex/storage.ts';
import type { Log } from '../system/log/log.ts';
import { notifySystemd } from '../system/systemd/notify.ts';
import { accountHandlers } from './api/handlers/accounts.ts';
import { controlHandlers } from './api/handlers/control.ts';
import { readingHandlers } from './api/handlers/reading.ts';
import { type Handlers, type Identify, serveApi } from './api/serve.ts';
import { Updates } from './api/updates.ts';
import { Cluster } from './cluster/cluster.ts';
import type { CortexControl } from './commands.ts';
import { cortexControl } from './control.ts';
import { MetricsStore } from './engine/metrics-store.ts';
import { openIntake } from './intake/intake.ts';
import { logAction, startingAdvice } from './log-messages.ts';
import { Accounts } from './logins/accounts.ts';
import { Sessions } from './logins/sessions.ts';
import { fleetSource, serveMetrics } from './metrics.ts';
import { type Certificate, expiryOf, expiryWarnings, ownNames, readCertificate } from './server/certificate.ts';
import { dashboardUrl } from './server/dashboard-url.ts';
import { createServer, listen } from './server/server.ts';
import { type CortexSettings, settingsPath, settingsToRunOn } from './settings.ts';
import type { ViewContext } from './views/context.ts';
import { Mutes } from './watch/mutes.ts';
import { Watcher } from './watch/watcher.ts';

const SETTLE_MS = 30 * SECOND;

/** Connects the cortex's parts, and starts, reloads and stops them. */
export class Cortex implements Daemon {
  readonly log: Log;
  readonly #service: Service;
  readonly #folders: Folders;
  readonly #replica: Replica;
  readonly #accounts: Accounts;
  readonly #site: ViewContext & { mutes: Mutes };
  readonly #cluster: Cluster;
  readonly #updates: Updates;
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

  constructor(service: Service, folders: Folders, settings: CortexSettings, log: Log, storage: CortexStorage) {
    [this.#service, this.#folders, this.#settings, this.log] = [service, folders, settings, log];
    const current = (): CortexSettings => this.#settings;
    this.#settingsWatcher = new FileWatcher(() => [settingsPath(folders.kit), ...Object.values(current().tls ?? {})]);
    const certificate = settings.tls && readCertificate(settings.tls);
    this.#isOwnName = ownNames(settings, certificate);
    this.#expiresAt = expiryOf(certificate);
    const replica = new Replica(storage);
    this.#replica = replica;
    const accounts = new Accounts(storage.accounts, (entry) => logAction(log, entry));
    this.#accounts = accounts;
    const { fleet, plugin } = openIntake({
      isSilenced: (probe) => this.#site.mutes.silenceOf(probe, Date.now()) !== undefined,
      replica,
      ready: () => this.#cluster.readyForAgent(),
      settings: current,
      log,
    });
    const watcher = new Watcher(
      {
        fleet,
        state: replica.leaderState,
        limits: current,
        settleMs: SETTLE_MS,
        isReceiving: () => storage.error === undefined,
      },
      Date.now(),
    );
    const metricsStore = new MetricsStore(storage, log);
    this.#metricsStore = metricsStore;
    const site = {
      fleet,
      watcher,
      mutes: new Mutes(accounts, fleet, () => current().maintenance),
      store: () => storage.results,
      sql: storage.history,
      state: () => replica.state,
      isCortex: true,
      samples: metricsStore.samples,
      complete: metricsStore.complete,
      retentionMs: () => current().retention.ageMs,
      serverProblems: () => this.#errors(),
    };
    this.#site = site;
    this.#updates = new Updates(site);
    const onChange = (): void => this.#updates.touch();
    accounts.onRefresh = onChange;
    const onError = (error: unknown): void => {
      if (errorMessage(error) !== this.#lastError) this.#logError(error);
    };
    this.#cluster = new Cluster({
      replica,
      accounts,
      site,
      metricsStore,
      folders,
      settings: current,
      dashboardUrl: () => dashboardUrl(current(), this.#url),
      settingsError: () => this.#settingsErrors[0] && `Running on the last good settings: ${this.#settingsErrors[0]}`,
      log,
      onChange,
      onError,
    });
    this.#app = this.#createApp(certificate);
    this.#app.register(plugin);
  }

  async start(): Promise<void> {
    const { state, logs } = this.#folders;
    await this.#cluster.start();
    this.#url = `${this.#settings.tls ? 'https' : 'http'}://${await listen(this.#app, this.#settings.listen)}`;
    await this.#service.openControl(this.#control());
    this.#service.every(SECOND, () => this.#tick(Date.now()));
    const hasUsers = this.#replica.storage.error !== undefined || (await this.#accounts.users.all()).length > 0;
    const advice = startingAdvice(this.#settings, hasUsers);
    const started = `The cortex ${VERSION} listens on ${this.#url}, with state in ${state}, logs in ${logs}`;
    this.log.write(advice.length > 0 ? 'notice' : 'info', 'cortex_started', [started, ...advice].join('; '));
  }

  #tick(now: number): void {
    if (this.#settingsWatcher.isDue() && this.#settings.watch) this.reload();
    this.#cluster.tick(now);
    this.#updates.tick(now);
    this.#showStatus();
    if (!this.#cluster.isStuck) this.#service.feedWatchdog();
  }

  /** Reads cortex.yaml and the certificate again, and returns their errors. With any error, nothing changes. */
  reload(): string[] {
    const fixed = ({ listen: address, tls, proxies, database }: CortexSettings): string =>
      JSON.stringify([address, !tls, proxies, database]);
    this.#settingsWatcher.markRead();
    try {
      const settings = settingsToRunOn(this.#folders);
      if (fixed(settings) !== fixed(this.#settings)) {
        throw new UserError(
          'cortex.yaml: changing "listen", "behind_proxy" or "database", or turning "tls" on or off, needs a restart',
        );
      }
      const certificate = settings.tls && readCertificate(settings.tls);
      if (certificate) (this.#app.server as unknown as TlsServer).setSecureContext(certificate);
      [this.#settings, this.#isOwnName, this.#settingsErrors] = [settings, ownNames(settings, certificate), []];
      this.#expiresAt = expiryOf(certificate);
      this.log.configure(settings.log);
      this.#cluster.applySettings();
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
    await this.#cluster.stop();
    await this.#replica.storage.close();
  }

  #control(): CortexControl {
    return cortexControl({
      service: this.#service,
      stateDir: this.#folders.state,
      replica: this.#replica,
      cluster: this.#cluster,
      accounts: this.#accounts,
      site: this.#site,
      settings: () => this.#settings,
      settingsErrors: () => this.#settingsErrors,
      reload: () => this.reload(),
    });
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
      storageError: () => (this.#cluster.isStuck ? 'the store does not answer' : this.#replica.storage.error),
    });
    const handlers: Handlers = {
      ...readingHandlers(this.#site, this.#updates, identify),
      ...controlHandlers(this.#site, this.#accounts),
      ...accountHandlers(this.#accounts, sessions),
    };
    serveApi(app, { handlers, identify, beforeEach: () => this.#cluster.refresh() });
    serveMetrics(app, fleetSource(this.#site), identify);
    return app;
  }

  #errors(): string[] {
    const errors = this.#settingsErrors.map((error) => `Running on the last good settings: ${error}`);
    errors.push(...this.#cluster.errors(), ...expiryWarnings(this.#expiresAt, Date.now()));
    errors.push(...this.#metricsStore.errors());
    const { error } = this.#replica.storage;
    return error === undefined ? errors : [...errors, error];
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
