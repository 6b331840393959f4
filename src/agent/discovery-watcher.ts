import { statSync } from 'node:fs';
import { backoffMs } from '../base/backoff.ts';
import { HOUR, MINUTE, SECOND } from '../base/text/quantity.ts';
import type { Discovered } from '../model/discovered.ts';
import { closedPorts, type Overview, readOverview } from '../probes/discovery/overview.ts';
import { RUNNING_UNITS } from '../probes/discovery/units.ts';
import type { Host } from '../system/host/host.ts';

const LOOK_EVERY_MS = 5 * MINUTE;
const LOOK_AT_SERVICES_EVERY_MS = MINUTE;
const RETRY = { firstMs: 5 * SECOND, longestMs: HOUR, jitter: 0 };
/** A service that keeps restarting must not start a discovery each time. */
const MAX_IN_A_ROW = 10;

/** Tells when discovery should run again. It runs in a child process, which costs far more than these few reads. */
export class DiscoveryWatcher {
  readonly #host: Host;
  readonly #runningUnits: string;
  #probes: readonly Discovered[] = [];
  #overview: Overview = { units: [], hostProbes: [] };
  #closedPorts = '';
  #unitsChangedMs: number | undefined;
  #lookAt = 0;
  #repeatAt = Infinity;
  #retries = 0;
  #recent: number[] = [];

  constructor(host: Host) {
    this.#host = host;
    this.#runningUnits = host.path(RUNNING_UNITS);
  }

  /** Call it after each discovery, with the overview that it began with. */
  discovered(probes: readonly Discovered[], overview: Overview, hasPending: boolean): void {
    const now = this.#host.kernel.now();
    const isSame = JSON.stringify(overview) === JSON.stringify(this.#overview);
    this.#retries = hasPending ? (isSame ? this.#retries : 0) + 1 : 0;
    // A reload may add a site without a sign that is watched here.
    const routineMs = overview.units.length > 0 ? HOUR : Infinity;
    this.#repeatAt = now + (hasPending ? backoffMs(this.#retries, RETRY) : routineMs);
    this.#probes = probes;
    // The unit of a probe that was just dropped is not in the next overview.
    const units = overview.units.filter(({ name, startedMs }) => startedMs ?? probes.some(({ unit }) => unit === name));
    this.#overview = { ...overview, units };
    this.#closedPorts = closedPorts(this.#host, probes).join();
    this.#unitsChangedMs = undefined;
  }

  isDue(): boolean {
    const now = this.#host.kernel.now();
    const isLimited = this.#recent.length === MAX_IN_A_ROW && now - (this.#recent[0] ?? 0) < MAX_IN_A_ROW * MINUTE;
    if (isLimited && now - (this.#recent.at(-1) ?? 0) < MINUTE) return false;
    if (now < this.#repeatAt && !this.#hasChanged(now)) return false;
    this.#recent = [...this.#recent, now].slice(-MAX_IN_A_ROW);
    // In case this discovery fails, or the kit has an error.
    this.#repeatAt = now + LOOK_EVERY_MS;
    return true;
  }

  #hasChanged(now: number): boolean {
    const changedMs = statSync(this.#runningUnits, { throwIfNoEntry: false })?.mtimeMs ?? 0;
    const { units } = this.#overview;
    const isTime = now >= this.#lookAt;
    // A stopped service may be about to be disabled or removed.
    const hasStopped = units.some(({ startedMs }) => startedMs === undefined);
    if (changedMs === this.#unitsChangedMs && !isTime && !hasStopped) return false;
    this.#unitsChangedMs = changedMs;
    if (isTime) this.#lookAt = now + (units.length > 0 ? LOOK_AT_SERVICES_EVERY_MS : LOOK_EVERY_MS);
    const before = JSON.stringify([this.#overview, this.#closedPorts]);
    this.#overview = readOverview(this.#host, this.#probes);
    if (isTime) this.#closedPorts = closedPorts(this.#host, this.#probes).join();
    return JSON.stringify([this.#overview, this.#closedPorts]) !== before;
  }
}
