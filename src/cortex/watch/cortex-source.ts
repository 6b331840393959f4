import {
  type AlertSource,
  describeSilence,
  type PendingProbe,
  type ProbeRules,
  rulesFrom,
} from '../../alerting/alerts.ts';
import type { ProblemNotes } from '../../alerting/notes.ts';
import type { OwnProblems } from '../../alerting/own-problems.ts';
import { SECOND } from '../../base/text/quantity.ts';
import { type Acknowledgement, type Alert, CORTEX_ALERTS, type ProbeAlerts, type ProbeRef } from '../../model/alert.ts';
import { HOST_ALERTS, probeOf } from '../../model/api/host-alerts.ts';
import { seriesKey, setsStatus, severity } from '../../model/result.ts';
import type { Recovery } from '../../store/incidents/recorder.ts';
import { type Fleet, isWatched } from '../fleet.ts';
import { iso } from '../iso-time.ts';
import { findingKey } from './assess.ts';
import type { Mutes } from './mutes.ts';
import type { Waits } from './outage-wait.ts';
import type { OpenProblem, Watcher } from './watcher.ts';

/** Cortexes that share a database are one, so their own alerts are not under the name of any one host. */
export const SELF: ProbeRef = { host: 'cortex', probe: CORTEX_ALERTS };
/** The watcher has found a silent host this long after `silent_after`. */
const ROUND_MS = 15 * SECOND;

export interface CortexSourceParts {
  fleet: Fleet;
  watcher: Watcher;
  mutes: Mutes;
  waits: () => Waits;
  own?: OwnProblems;
}

/** The fleet's problems as alerts, and what mutes them. */
export class CortexSource implements AlertSource {
  readonly #parts: CortexSourceParts;

  constructor(parts: CortexSourceParts) {
    this.#parts = parts;
  }

  exists({ host: name, probe }: ProbeRef): boolean {
    if (isSelf({ host: name, probe })) return true;
    const host = this.#parts.fleet.host(name);
    return host !== undefined && isWatched(host) && (host.probes.has(probe) || HOST_ALERTS.includes(probe));
  }

  current({ host, probe }: ProbeRef): ProbeAlerts {
    if (isSelf({ host, probe })) return { host, probe, alerts: this.#parts.own?.of(SELF) };
    const problems = this.problemsOf({ host, probe });
    const [worst] = problems;
    const isFromRun = worst === undefined || worst.kind === 'finding' || worst.kind === 'failure';
    const result = isFromRun ? this.#parts.fleet.host(host)?.probes.get(probe)?.current : undefined;
    const alerts = problems.map(alertOf);
    // As in its incident, a host is silent from its last contact.
    const lastContact = this.#parts.fleet.host(host)?.lastContact ?? Infinity;
    if (alerts[0] && worst?.kind === 'silent' && lastContact < worst.since) alerts[0].started = iso(lastContact);
    const unconfirmed = this.#allProblemsOf({ host, probe }).filter(({ isOld }) => isOld);
    return { host, probe, alerts, unconfirmed, result };
  }

  /** A probe is muted while all its problems are. An acknowledgement does not hold back a recovery. */
  isMuted(probe: PendingProbe, now: number): boolean {
    const problems = this.problemsOf(probe);
    if (problems.length === 0 && !this.#parts.own?.of(probe).length) return false;
    if (this.silenceOf(probe, now) !== undefined) return true;
    const isAcknowledged = (problem: OpenProblem): boolean =>
      this.#parts.mutes.acknowledgementOf(problem) !== undefined;
    return problems.length > 0 && !probe.hasRecovery && problems.every(isAcknowledged);
  }

  silenceOf(probe: ProbeRef, now: number): string | undefined {
    const silence = this.#parts.mutes.silenceOf(probe, now);
    const state =
      silence?.id === 'maintenance' ? 'in maintenance' : `silenced${silence?.by ? ` by ${silence.by}` : ''}`;
    return silence && describeSilence(state, Date.parse(silence.until), silence.note);
  }

  acknowledgementOf(alert: Alert): Acknowledgement | undefined {
    const { watcher, mutes } = this.#parts;
    if (mutes.acknowledgements.all.size === 0) return undefined;
    const steady = alert.flapping && mutes.acknowledgementOfFlapping(alert);
    if (steady) return steady;
    const problem =
      watcher.condition(alert.host).problems.get(findingKey(alert.probe, alert)) ??
      this.problemsOf(alert).find((each) => seriesKey(alertOf(each)) === seriesKey(alert));
    return problem && mutes.acknowledgementOf(problem);
  }

  groupsOf(host: string): readonly string[] {
    return this.#parts.fleet.host(host)?.groups ?? [];
  }

  rulesOf({ host, probe }: ProbeRef): ProbeRules | undefined {
    // If a new result does not come, the reason may be that the host has fallen silent.
    const waitMs = this.#parts.waits().silentAfterMs + ROUND_MS;
    if (probe === 'HOST_SILENT') return { dependsOn: [], flapping: false, canRerun: false, waitMs };
    const { probes } = this.#parts.fleet.host(host) ?? {};
    const known = probes?.get(probe);
    return known && rulesFrom(known.config, (name) => (probes?.has(name) ? host : (known.reporter ?? host)), waitMs);
  }

  measuredAt({ host, probe }: ProbeRef): number | undefined {
    const { fleet } = this.#parts;
    if (probe === 'HOST_SILENT') return fleet.host(host)?.lastContact;
    const { current, reporter = host } = fleet.host(host)?.probes.get(probe) ?? {};
    if (current === undefined || !setsStatus(current)) return undefined;
    return Date.parse(current.time) - (fleet.host(reporter)?.skewMs ?? 0);
  }

  notesOf({ host, probe }: ProbeRef): ProblemNotes | undefined {
    return this.#parts.fleet.host(host)?.notesOf?.(probe);
  }

  recoveriesOf({ host, probe }: ProbeRef): Recovery[] | undefined {
    return this.#parts.fleet.host(host)?.recoveriesOf?.(probe);
  }

  silentHostOf({ host, probe }: ProbeRef): ProbeRef | undefined {
    const { fleet, watcher } = this.#parts;
    const reporter = fleet.host(host)?.probes.get(probe)?.reporter ?? host;
    return watcher.condition(reporter).problems.has('silent') ? { host: reporter, probe: 'HOST_SILENT' } : undefined;
  }

  rerun({ host, probe }: ProbeRef): void {
    // If the request is refused, the wait ends with the probe's next run or with its time limit.
    (async () => this.#parts.fleet.requestRun(host, probe, false))().catch(() => {});
  }

  /** The worst first. */
  problemsOf(probe: ProbeRef): OpenProblem[] {
    return this.#allProblemsOf(probe)
      .filter(({ isOld }) => !isOld)
      .sort((a, b) => severity(b.status) - severity(a.status));
  }

  #allProblemsOf({ host, probe }: ProbeRef): OpenProblem[] {
    return [...this.#parts.watcher.condition(host).problems.values()].filter((problem) => probeOf(problem) === probe);
  }
}

function isSelf({ host, probe }: ProbeRef): boolean {
  return probe === SELF.probe && host === SELF.host;
}

function alertOf(problem: OpenProblem): Alert {
  const { host, kind, name, status, message, since, runTimes } = problem;
  const labels = kind === 'stale' || kind === 'owed' ? { problem: kind } : problem.labels;
  return {
    host,
    probe: probeOf(problem),
    name,
    labels,
    status,
    message,
    since: iso(since),
    ...runTimes,
  };
}
