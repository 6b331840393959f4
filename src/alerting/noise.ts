import type { Clock } from '../base/clock.ts';
import { type Acknowledgement, type Alert, type ProbeAlerts, type ProbeRef, probeKey } from '../model/alert.ts';
import type { Recovery } from '../store/incidents/recorder.ts';
import type { AlertSource, ChannelView, PendingProbe } from './alerts.ts';
import { Dependencies } from './dependencies.ts';
import type { OnAlertEvent } from './events.ts';
import { Flapping } from './flapping.ts';
import { isBeingRepaired, withNotes } from './notes.ts';
import type { AlertingState } from './state.ts';

/** A source as the channels see it: with flapping series held steady, and probes muted during a repair, with its job, or while a dependency is down. */
export class NoiseFilter implements ChannelView {
  readonly #source: AlertSource;
  readonly #flapping: Flapping;
  readonly #dependencies: Dependencies;
  readonly #onEvent: OnAlertEvent;
  /** By the `probeKey` of a job, the probe that it was last started to repair. */
  readonly #repairedBy = new Map<string, ProbeRef>();

  constructor(source: AlertSource, state: AlertingState, clock: Clock, onEvent: OnAlertEvent = () => {}) {
    this.#source = source;
    this.#onEvent = onEvent;
    this.#flapping = new Flapping(state.flapping);
    this.#dependencies = new Dependencies(
      state.dependencies,
      source,
      clock,
      (probe) => this.current(probe),
      ({ host, probe }, cause, now) => onEvent({ kind: 'cause', host, probe, cause }, now),
    );
  }

  get isAnyFlapping(): boolean {
    return this.#flapping.isAnyFlapping;
  }

  flappingAlerts(): Alert[] {
    return this.#flapping.alerts();
  }

  /** Takes a probe's alerts as they are, and returns them as the channels are to see them. */
  observe(update: ProbeAlerts, now: number): ProbeAlerts {
    const { host, probe } = update;
    const rules = this.#source.rulesOf(update);
    const wasFlapping = this.#flapping.isFlapping(update);
    if (rules?.flapping) this.#flapping.observe(update, now);
    else this.#flapping.forget(update);
    const isFlapping = this.#flapping.isFlapping(update);
    if (isFlapping !== wasFlapping) this.#onEvent({ kind: 'flapping', host, probe, isFlapping }, now);
    // The cause is recorded even if no channel would hear of the probe.
    if (rules?.dependsOn.length) this.#dependencies.holds(update, now);
    const notes = this.#source.notesOf?.(update);
    if (notes?.repair && isBeingRepaired(notes, now))
      this.#repairedBy.set(probeKey({ host, probe: notes.repair.job }), { host, probe });
    return withNotes(this.#flapping.apply(update), notes);
  }

  /** Returns the probes with a series that has stopped flapping. */
  settle(now: number): ProbeRef[] {
    const settled = this.#flapping.settle(now);
    for (const probe of settled) {
      if (!this.#flapping.isFlapping(probe)) this.#onEvent({ kind: 'flapping', ...probe, isFlapping: false }, now);
    }
    return settled;
  }

  forgetRemovedProbes(): void {
    for (const probe of this.#flapping.probes()) if (!this.exists(probe)) this.#flapping.forget(probe);
    this.#dependencies.forgetRemovedProbes();
  }

  exists(probe: ProbeRef): boolean {
    return this.#source.exists(probe);
  }

  current(probe: ProbeRef): ProbeAlerts | undefined {
    const update = this.#source.current(probe);
    return update && withNotes(this.#flapping.apply(update), this.#source.notesOf?.(update));
  }

  isMuted(probe: PendingProbe, now: number): boolean {
    if (isBeingRepaired(this.#source.notesOf?.(probe), now)) return true;
    const repaired = this.#repairedBy.get(probeKey(probe));
    if (repaired && isBeingRepaired(this.#source.notesOf?.(repaired), now)) return true;
    if (this.#dependencies.holds(probe, now) || this.#source.isMuted(probe, now)) return true;
    return this.#flapping.isFlapping(probe) && this.#source.silenceOf(probe, now) !== undefined;
  }

  acknowledgementOf(alert: Alert): Acknowledgement | undefined {
    return this.#source.acknowledgementOf(alert);
  }

  recoveriesOf(probe: ProbeRef): Recovery[] | undefined {
    return this.#source.recoveriesOf?.(probe);
  }

  groupsOf(host: string): readonly string[] {
    return this.#source.groupsOf(host);
  }
}
