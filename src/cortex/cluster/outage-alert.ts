import { hostname } from 'node:os';
import { NO_RULES } from '../../alerting/alerts.ts';
import { Pipeline } from '../../alerting/pipeline.ts';
import { alertingState } from '../../alerting/state.ts';
import type { Folders } from '../../base/folders.ts';
import { SECOND } from '../../base/text/quantity.ts';
import { type Alert, CORTEX_ALERTS, type ProbeRef } from '../../model/alert.ts';
import { StateStore } from '../../store/state.ts';
import type { Log } from '../../system/log/log.ts';
import type { CortexSettings } from '../settings.ts';

/** A shorter outage, such as a restart, is no alert. One ends only when the database has worked for as long. */
const LASTING_MS = 10 * SECOND;
const SUBJECT: ProbeRef = { host: 'cortex', probe: CORTEX_ALERTS };

/**
 * Tells the channels that this cortex cannot use its database. The queue and the lease are in that database, so each
 * cortex sends its own alert, through a pipeline in memory.
 */
export class OutageAlert {
  readonly #pipeline: Pipeline;
  #name = hostname();
  #failing: { since: number; last: number } | undefined;
  #alerts: Alert[] = [];

  constructor(place: Folders, log: Log) {
    const source = { exists: () => true, ...NO_RULES, current: () => ({ ...SUBJECT, alerts: this.#alerts }) };
    this.#pipeline = new Pipeline({ source, state: alertingState(new StateStore()), commit: () => {}, place, log });
  }

  apply({ notify, listen }: CortexSettings): void {
    if (this.#alerts.length === 0) this.#name = `${hostname()}:${listen.port}`;
    this.#pipeline.apply(notify);
    if (this.#alerts.length > 0) this.#pipeline.add(SUBJECT);
  }

  /** To be called each second. `time` is from the monotonic clock. */
  tick(error: string | undefined, time: number): void {
    if (error !== undefined) {
      this.#failing = { since: this.#failing?.since ?? time, last: time };
      const lastedMs = time - this.#failing.since;
      if (this.#alerts.length > 0 || lastedMs < LASTING_MS) return;
      const message = `The cortex ${this.#name} ${error}. Until it can, it takes no results and raises no other alert`;
      const since = new Date(Date.now() - lastedMs).toISOString();
      this.#set([{ ...SUBJECT, labels: { problem: 'database', cortex: this.#name }, status: 'crit', message, since }]);
    } else if (this.#failing !== undefined && time - this.#failing.last >= LASTING_MS) {
      this.#failing = undefined;
      this.#set([]);
    }
  }

  stop(): Promise<void> {
    return this.#pipeline.stop();
  }

  #set(alerts: Alert[]): void {
    this.#alerts = alerts;
    this.#pipeline.add(SUBJECT);
  }
}
