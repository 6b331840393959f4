import { alertingState } from '../../alerting/state.ts';
import { waitAtMost } from '../../base/deadline.ts';
import { SECOND } from '../../base/text/quantity.ts';
import type { ProbeRef } from '../../model/alert.ts';
import { StorageError } from '../../store/cortex/sql.ts';
import { renewLock } from '../../store/lock.ts';
import { defineState } from '../../store/state.ts';
import type { Accounts } from '../logins/accounts.ts';
import { Refused } from '../refusal.ts';
import { PROBLEMS_PREFIX } from '../watch/watcher.ts';
import { Leader, type LeaderParts } from './leader.ts';
import { LostNotifications } from './lost-notifications.ts';
import { OutageAlert } from './outage-alert.ts';
import { SettingsCheck } from './settings-check.ts';

/** A longer time between two ticks means that the process was frozen. */
const STALL_MS = 10 * SECOND;
/** Long enough to read the requests that arrived during a freeze. */
const AFTER_STALL_MS = 2 * SECOND;
/** Memory that has not been brought up to date for longer is not assessed. */
const OUT_OF_DATE_MS = 5 * SECOND;
const STUCK_MS = 30 * SECOND;
const STOP_WAIT_MS = 3 * SECOND;

/** What is wrong with the leader's channels and outputs, for the pages of the other cortexes. */
const leaderErrors = defineState<string[]>('live/leader-errors');

export interface ClusterParts extends LeaderParts {
  accounts: Accounts;
}

/** This cortex's place among those that share its storage: it keeps up with them, and leads when it can. One that is alone always leads. */
export class Cluster {
  leader: Leader | undefined;
  readonly #parts: ClusterParts;
  readonly #outageAlert: OutageAlert | undefined;
  readonly #lost: LostNotifications;
  readonly #settingsCheck: SettingsCheck | undefined;
  /** The end of the previous leader's work, which must come before the next one starts. */
  #handover: Promise<void> = Promise.resolve();
  #round: Promise<void> | undefined;
  #tickedAt = performance.now();
  #syncedAt = Number.NEGATIVE_INFINITY;
  #roundEndedAt = performance.now();
  #refusesUntil = 0;
  #wasAway = false;
  #isStopping = false;

  constructor(parts: ClusterParts) {
    this.#parts = parts;
    const { replica, site, folders, log, onChange, onError } = parts;
    if (replica.storage.isShared) this.#outageAlert = new OutageAlert(folders, log);
    if (replica.storage.isShared) this.#settingsCheck = new SettingsCheck(replica, log);
    this.#lost = new LostNotifications(alertingState(replica.leaderState));
    replica.listen({
      onRewind: () => this.#lost.remember(),
      onLoad: () => {
        this.#lost.compare(Date.now());
        site.watcher.reloadAll();
      },
      onChange: ({ state = [] }) => {
        for (const [key] of state)
          if (key.startsWith(PROBLEMS_PREFIX)) site.watcher.reload(key.slice(PROBLEMS_PREFIX.length));
        if (state.some(([key]) => key.startsWith(PROBLEMS_PREFIX))) onChange();
      },
      onLeadEnd: () => {
        if (replica.storage.isShared) log.write('notice', 'leader_changed', 'This cortex no longer leads');
        this.#handover = this.leader?.stop().catch(onError) ?? this.#handover;
        this.leader = undefined;
        if (!this.#isStopping) this.applySettings();
      },
    });
  }

  /** Whether the embedded store's thread hangs, as on a dead disk. Calls to a database have timeouts instead. */
  get isStuck(): boolean {
    return !this.#parts.replica.storage.isShared && performance.now() - this.#roundEndedAt > STUCK_MS;
  }

  /** A cortex whose database is away starts all the same, to say so. */
  async start(): Promise<void> {
    const { replica, accounts } = this.#parts;
    this.applySettings();
    try {
      await replica.sync();
      await accounts.refresh();
      await this.#keepUp();
    } catch (error) {
      if (!(error instanceof StorageError && replica.storage.isShared)) throw error;
      this.#wasAway = true;
    }
    [this.#tickedAt, this.#roundEndedAt] = [performance.now(), performance.now()];
  }

  applySettings(): void {
    const { metricsStore, settings } = this.#parts;
    metricsStore.apply(settings().metricsStore, this.leader !== undefined);
    void this.leader?.applySettings();
    this.#outageAlert?.apply(settings());
    this.#settingsCheck?.apply(settings());
  }

  /** To be called each second. */
  tick(now: number): void {
    const { replica, site } = this.#parts;
    const time = performance.now();
    if (time - this.#tickedAt > STALL_MS) this.#refusesUntil = time + AFTER_STALL_MS;
    this.#tickedAt = time;
    this.#outageAlert?.tick(replica.storage.error, time);
    if (replica.storage.isShared && replica.storage.error !== undefined) this.#wasAway = true;
    if (!replica.storage.isShared || (!this.#wasAway && time - this.#syncedAt < OUT_OF_DATE_MS)) {
      site.watcher.tick(now);
      const restored = this.#lost.restore((probe) => this.#lastContactOf(probe), now);
      if (restored.length > 0) this.leader?.review(restored);
      this.leader?.tick(now);
      this.#settingsCheck?.tick();
      if (this.leader !== undefined) leaderErrors(replica.leaderState).set('', this.leader.errors());
    }
    this.#round ??= this.#keepUp()
      .then(() => replica.flush())
      .catch((error) => this.#failed(error))
      .finally(() => {
        [this.#round, this.#roundEndedAt] = [undefined, performance.now()];
      });
  }

  /** Brings memory up to date, so that a page shows what any cortex has stored. */
  async refresh(): Promise<void> {
    const { replica, accounts, site } = this.#parts;
    this.#refuseIfAway();
    if (replica.storage.isShared) await Promise.all([replica.sync(), accounts.refresh()]);
    site.watcher.catchUp();
  }

  /** An agent has given up on a call that waited through a freeze. Its clock would look wrong, and its session replace a newer one. */
  async readyForAgent(): Promise<void> {
    const { replica } = this.#parts;
    this.#refuseIfAway();
    await replica.sync();
    const time = performance.now();
    if (replica.storage.isShared && (time - this.#tickedAt > STALL_MS || time < this.#refusesUntil))
      throw new Refused(503, 'the cortex has been held up, and is catching up');
  }

  errors(): string[] {
    const ofLeader = this.leader?.errors() ?? leaderErrors(this.#parts.replica.state).get('') ?? [];
    return [...ofLeader, ...(this.#settingsCheck?.errors ?? [])];
  }

  async stop(): Promise<void> {
    const { replica } = this.#parts;
    this.#isStopping = true;
    // A database that does not answer must not hold up the stop.
    await waitAtMost(STOP_WAIT_MS, this.#round ?? Promise.resolve());
    const { leader } = this;
    this.leader = undefined;
    await Promise.all([this.#handover, leader?.stop(), this.#outageAlert?.stop()]);
    // The storage has reported why, if this fails.
    const saved = replica
      .flush()
      .then(() => replica.resign())
      .catch(() => {});
    await (replica.storage.isShared ? waitAtMost(STOP_WAIT_MS, saved) : saved);
  }

  async #keepUp(): Promise<void> {
    const { replica, accounts, site, folders, log } = this.#parts;
    renewLock(folders.state);
    await this.#handover;
    await replica.sync();
    await replica.lead();
    // After the lease, so that a new leader knows every silence.
    if (replica.storage.isShared) await accounts.refresh(this.#wasAway);
    if (this.#wasAway || this.#syncedAt < 0) site.watcher.resume(Date.now());
    [this.#wasAway, this.#syncedAt] = [false, performance.now()];
    if (!replica.isLeading || this.leader !== undefined || this.#isStopping) return;
    if (replica.storage.isShared)
      log.write('notice', 'leader_changed', 'This cortex leads: it sends the notifications and runs the outputs');
    this.leader = new Leader({ ...this.#parts, onError: (error) => this.#failed(error) });
    this.applySettings();
  }

  #lastContactOf({ host, probe }: ProbeRef): number | undefined {
    const { fleet } = this.#parts.site;
    return fleet.host(fleet.host(host)?.probes.get(probe)?.reporter ?? host)?.lastContact;
  }

  /** Without waiting for another timeout. The next tick tries the database again. */
  #refuseIfAway(): void {
    const { isShared, error } = this.#parts.replica.storage;
    if (isShared && error !== undefined) throw new StorageError(error);
  }

  #failed(error: unknown): void {
    const { replica, onError, onChange } = this.#parts;
    if (!(error instanceof StorageError)) onError(error);
    // One statement that timed out is no outage, so this goes by the storage's own verdict.
    else if (replica.storage.isShared && replica.storage.error !== undefined) {
      [this.#wasAway, this.#syncedAt] = [true, Number.NEGATIVE_INFINITY];
      replica.endLead();
      onChange();
    }
  }
}
