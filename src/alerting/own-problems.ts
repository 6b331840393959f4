// What is wrong with the agent or the cortex itself. Both keep it here, and feed it to the pipeline as alerts.
import { SECOND } from '../base/text/quantity.ts';
import { type Alert, alertChanges, type ProbeRef, probeKey } from '../model/alert.ts';
import { type Finding, seriesKey } from '../model/result.ts';
import { defineState, type StateStore, type StateTable } from '../store/state.ts';

/** A channel or an output that fails for less than this is no alert, since a receiver may just be restarting. */
const FAILING_MS = 30 * SECOND;
/** An output that was opened anew has made a try by then. Until then, having no error shows nothing. */
const FIRST_TRY_MS = 45 * SECOND;

const stored = defineState<Alert[]>('self/alerts');

export interface OwnProblem extends ProbeRef, Finding {}

/** What a daemon knows of its own parts. */
export interface OwnHealth {
  /** Why the kit, or cortex.yaml, was rejected. */
  kitError?: string;
  storeError?: string;
  /** Why its credential is believed to be in use by another agent too. */
  identityError?: string;
  channels: { channel: string; since: number; message: string }[];
  outputs: { name: string; trouble?: string }[];
}

/** Keeps a daemon's own open alerts. They are stored, so that a restart neither repeats nor resolves one. */
export class OwnProblems {
  readonly #stored: StateTable<Alert[]>;
  #alerts: Alert[];
  #outputsFailingSince = new Map<string, number>();
  #outputsOpenedAt = 0;

  constructor(state: StateStore) {
    this.#stored = stored(state);
    this.#alerts = this.#stored.get('') ?? [];
  }

  get all(): readonly Alert[] {
    return this.#alerts;
  }

  of(probe: ProbeRef): Alert[] {
    return this.#alerts.filter((alert) => probeKey(alert) === probeKey(probe));
  }

  /** To be called when the outputs are configured, which forgets their errors. */
  outputsOpened(now: number): void {
    this.#outputsOpenedAt = now;
    this.#outputsFailingSince.clear();
  }

  /** Takes the daemon's health and any further problems, and returns the probes whose alerts have changed. */
  update(self: ProbeRef, health: OwnHealth, others: OwnProblem[], now: number): ProbeRef[] {
    const byKey = <Item extends OwnProblem>(items: Item[]): Map<string, Item> =>
      new Map(items.map((item) => [`${probeKey(item)} ${seriesKey(item)}`, item]));
    const before = byKey(this.#alerts);
    const found = [...this.#findings(health, now).map((finding) => ({ ...self, ...finding })), ...others];
    this.#alerts = [...byKey(found)].map(([key, problem]) => ({
      ...problem,
      since: before.get(key)?.since ?? new Date(now).toISOString(),
    }));
    const changes = alertChanges(before, byKey(this.#alerts));
    if (this.#alerts.length === 0) this.#stored.delete('');
    else if (changes.length > 0) this.#stored.set('', this.#alerts);
    return [...new Map(changes.map(({ host, probe }) => [probeKey({ host, probe }), { host, probe }])).values()];
  }

  #findings({ kitError, storeError, identityError, channels, outputs }: OwnHealth, now: number): Finding[] {
    const findings: Finding[] = [];
    const add = (labels: Record<string, string>, message: string | undefined): void => {
      if (message !== undefined) findings.push({ labels, status: 'crit', message });
    };
    const open = (kind: string, name: string): Alert | undefined =>
      this.#alerts.find(({ labels }) => labels?.problem === kind && labels[kind] === name);
    add({ problem: 'kit' }, kitError);
    add({ problem: 'store' }, storeError);
    add({ problem: 'identity' }, identityError);
    for (const { channel, since, message } of channels) {
      const hasLasted = Math.abs(now - since) >= FAILING_MS || open('channel', channel);
      if (hasLasted) add({ problem: 'channel', channel }, `Cannot notify ${channel}: ${message}`);
    }
    const failingSince = new Map<string, number>();
    for (const { name, trouble } of outputs) {
      const [labels, known] = [{ problem: 'output', output: name }, open('output', name)];
      if (trouble === undefined) {
        const isUntried = !this.#outputsFailingSince.has(name);
        if (isUntried && Math.abs(now - this.#outputsOpenedAt) < FIRST_TRY_MS) add(labels, known?.message);
        continue;
      }
      const since = this.#outputsFailingSince.get(name) ?? now;
      failingSince.set(name, since);
      if (known || Math.abs(now - since) >= FAILING_MS) add(labels, `Cannot send to ${name}: ${trouble}`);
    }
    this.#outputsFailingSince = failingSince;
    return findings;
  }
}
