import { probeKey } from '../model/alert.ts';
import { assign } from '../model/assignments.ts';
import { type LastRun, lastRunOf } from '../model/availability.ts';
import type { Config, Timing } from '../model/config.ts';
import { type HostChange, MAX_HOST_CHANGES } from '../model/incident.ts';
import { type Result, setsStatus } from '../model/result.ts';
import { recordMaintenance } from '../store/incidents/maintenance-history.ts';
import { IncidentRecorder, isRoutine, tracks } from '../store/incidents/recorder.ts';
import { saveHostChange } from '../store/incidents/statements.ts';
import { defineState } from '../store/state.ts';
import type { Store } from '../store/store.ts';
import { latestResults } from '../store/stored-history.ts';
import type { Host } from '../system/host/host.ts';
import { changesAtStart, type KnownHost, kitChange } from './host-changes.ts';
import { bootTime, readBootId } from './jobs/boot.ts';

const knownHost = defineState<KnownHost>('incidents/host');

interface Watched {
  timing: Timing;
  last?: LastRun;
  /** It is up and has no incident, so another `ok` result that is on time changes nothing that is stored. */
  isSteady?: boolean;
}

/** Records an agent's incidents, its probes' availability, and the changes to its host. */
export class AgentIncidents {
  readonly #store: Store;
  readonly #host: Host;
  readonly #recorder: IncidentRecorder;
  #watched: Map<string, Watched> | undefined;

  constructor(store: Store, host: Host) {
    this.#store = store;
    this.#host = host;
    this.#recorder = new IncidentRecorder(store.state, (statement) => store.stage(statement));
  }

  /** The latest ones, oldest first. */
  get hostChanges(): HostChange[] {
    return this.#known().changes;
  }

  /** To be called before any probe of the config runs. */
  apply(config: Config, now: number): void {
    const before = this.#watched;
    const latest = latestResults(this.#store);
    const enabled = config.probes.filter((probe) => probe.enabled);
    const assignments = assign(enabled, config.host);
    const watched = new Map<string, Watched>();
    for (const assignment of assignments) {
      const { name, timing } = assignment.probe;
      const key = probeKey({ host: assignment.host, probe: name });
      const result = before === undefined ? latest(assignment) : undefined;
      watched.set(key, { timing, last: result ? lastRunOf(result, timing) : before?.get(key)?.last });
    }
    this.#watched = watched;
    for (const [key] of tracks(this.#store.state).list()) if (!watched.has(key)) this.#remove(key, before, now);

    recordMaintenance(this.#store.state, config.host, config.maintenance ?? [], now);

    const known = this.#known();
    const bootId = readBootId(this.#host);
    const lastResult = [...watched.values()].reduce((newest, { last }) => Math.max(newest, last?.[0] ?? 0), 0);
    const changes = [
      ...(before === undefined ? changesAtStart(known, { id: bootId, time: bootTime(now) }, lastResult, now) : []),
      ...kitChange(known, config, now),
    ];
    const hosts = new Set(assignments.map(({ host }) => host));
    for (const change of changes) this.#store.stage(...saveHostChange(config.host, hosts, change));
    knownHost(this.#store.state).set('', {
      bootId,
      kitId: config.kit?.id,
      probes: config.kit?.probes ?? known.probes,
      seenAt: now,
      changes: [...known.changes, ...changes].slice(-MAX_HOST_CHANGES),
    });
  }

  /** Takes each result as it is staged in the store. */
  observe(result: Result): void {
    const watched = this.#watched?.get(probeKey(result));
    if (watched === undefined || !setsStatus(result)) return;
    const { last, timing } = watched;
    watched.last = lastRunOf(result, timing);
    const [time] = watched.last;
    if (watched.isSteady && isRoutine(result, time, last)) return;
    watched.isSteady = this.#recorder.record(result, last, timing.untimed === undefined);
  }

  stop(now: number): void {
    if (this.#watched !== undefined)
      knownHost(this.#store.state).set('', { ...this.#known(), seenAt: now, isStopped: true });
  }

  #remove(key: string, before: Map<string, Watched> | undefined, now: number): void {
    const [host = '', probe = ''] = key.split('/');
    // If it left the kit while the agent was stopped, its schedule is not known, and its last run stands for no time.
    const time = Date.parse(this.#store.latest(host).find((result) => result.probe === probe)?.time ?? '');
    this.#recorder.remove({ host, probe }, before?.get(key)?.last ?? (time >= 0 ? [time, time] : undefined), now);
  }

  #known(): KnownHost {
    return knownHost(this.#store.state).get('') ?? { changes: [] };
  }
}
